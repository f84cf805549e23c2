package ledgertest

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/client"
)

// Connect makes an offer at a desk and has a patient accept it, so that the desk can deliver to them under the number.
func Connect(ctx context.Context, desk *client.Desk, patient *client.Owner, number string) error {
	const born = "1961-06-15"
	links, err := desk.Offer(ctx, "", client.Offer{Number: number, Name: "Patient " + number, Born: born})
	if err != nil {
		return err
	}
	_, err = patient.Accept(ctx, links[0], born)
	return err
}

// ShareByRule lets a provider read a patient's records of some kinds, or with none of any, for a day. The network needs StartStewards.
func ShareByRule(ctx context.Context, patient *client.Owner, provider string, kinds ...string) (client.Rule, error) {
	return patient.AddRule(ctx, client.RuleTerms{Provider: provider, Kinds: kinds, Until: time.Now().Add(24 * time.Hour)})
}
