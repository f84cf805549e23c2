package sealed

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"os"
	"testing"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// docs/spec.md describes these.
type vectors struct {
	Ledger          ledger.Hash           `json:"ledger"`
	Seeds           map[string]ledger.Hex `json:"seeds"`
	EncapsulatedKey ledger.Hex            `json:"encapsulated_key"`
	UnlockedKey     ledger.Hex            `json:"unlocked_key"`
	Claim           ledger.Hash           `json:"claim"`
	Signed          map[string]ledger.Hex `json:"signed"`
	TeamSeed        ledger.Hex            `json:"team_seed"`
	Grants          []grantVector         `json:"grants"`
}

type grantVector struct {
	Name    string       `json:"name"`
	Order   wire.Order   `json:"order"`
	Answers []ledger.Hex `json:"answers"`
	Fault   string       `json:"fault,omitempty"`
}

func (v *vectors) keyring(who string) crypto.Keyring {
	return crypto.Seed(v.Seeds[who]).Keyring(v.Ledger)
}

func (v *vectors) fault(g grantVector) string {
	order, key := &g.Order, must.Get(crypto.ParseEncapsulatedKey(v.EncapsulatedKey))
	if !ledger.PublicKey(v.keyring("owner").SigningKey(0)[32:]).Signed(order.SignedBytes(v.Ledger), order.Signature) {
		return "signature"
	}
	standing, err := Open(v.keyring("provider").ProviderKey(), StandingContext(v.Ledger, order), order.Sealed, ParseStanding)
	if err != nil || sha256.Sum256(order.Sealed) != order.GrantDigest {
		return "combiner"
	}
	good := map[int]crypto.Partial{}
	for at, s := range order.Standing.Shares {
		share, err := Open(v.keyring(s.Organisation).StewardKey(), ShareContext(v.Ledger, order, s.Organisation), s.Sealed, crypto.ParseShare)
		if err != nil || sha256.Sum256(s.Sealed) != s.Digest || !standing.Combiner.Check(at, key, share.Answer(key)) {
			return "share"
		}
		answer, err := Open(v.keyring("claim").ProviderKey(), AnswerContext(v.Ledger, v.Claim, s.Organisation), g.Answers[at], ParseAnswer)
		if err != nil || len(answer) != 1 || (answer[0] != nil && !standing.Combiner.Check(at, key, *answer[0])) {
			return "answer"
		}
		if answer[0] != nil {
			good[at] = *answer[0]
		}
	}
	if unlocked, enough := standing.Combiner.Unlock(good); !enough {
		return "too-few"
	} else if !bytes.Equal(unlocked.Bytes(), v.UnlockedKey) {
		return "another key"
	}
	return ""
}

func TestStandingVectors(t *testing.T) {
	var v vectors
	must.Do(json.Unmarshal(must.Get(os.ReadFile("testdata/standing.json")), &v))
	faults := map[string]bool{}
	for _, g := range v.Grants {
		if faults[g.Fault] = true; v.fault(g) != g.Fault {
			t.Errorf("%s: got %q, want %q", g.Name, v.fault(g), g.Fault)
		}
	}
	order, stewardKey := v.Grants[0].Order, v.keyring("A").StewardKey().Public()
	claim := wire.ClaimID(v.Ledger, order.Provider, v.keyring("claim").ProviderKey().Public())
	teamSeed := must.Get(Open(v.keyring("provider").ProviderKey(), TeamContext(v.Ledger, "C/claims"), v.TeamSeed, ParseSeed))
	for what, pair := range map[string][2][]byte{
		"claim":        {v.Claim[:], claim[:]},
		"unlocked_key": {v.UnlockedKey, v.keyring("owner").OwnerKey(0).Unlock(must.Get(crypto.ParseEncapsulatedKey(v.EncapsulatedKey))).Bytes()},
		"team_seed":    {v.Seeds["team"], teamSeed[:]},
		"standing":     {v.Signed["standing"], order.SignedBytes(v.Ledger)},
		"steward":      {v.Signed["steward"], (&wire.Steward{Name: "A/keeper", Key: stewardKey}).SignedBytes(v.Ledger)},
		"team":         {v.Signed["team"], (&wire.Team{Name: "C/claims", Key: v.keyring("team").ProviderKey().Public()}).SignedBytes(v.Ledger)},
		"beat":         {v.Signed["beat"], (&wire.Beat{Time: order.Until, Steward: stewardKey, By: ledger.Attestation{Organisation: "A"}}).SignedBytes(v.Ledger)},
	} {
		if !bytes.Equal(pair[0], pair[1]) {
			t.Errorf("%s differs", what)
		}
	}
	if len(faults) != 6 {
		t.Errorf("the vectors have only %v", faults)
	}
}
