package ledgertest

import (
	"context"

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
