package api

import (
	"context"
	"encoding/json"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A spare is all that a browser keeps of a person. It is a record under a seed that only their passkey gives, so that alone brings it back.
type spare struct {
	Key        string            `json:"key"`
	Name       string            `json:"name"`
	Invitation string            `json:"invitation"`
	Roots      string            `json:"roots"`
	Names      map[string]string `json:"names"`
}

type spareForm struct {
	Seed  []byte `json:"seed"`
	Spare spare  `json:"spare,omitzero"`
}

func (a *API) holderOf(f spareForm) (*client.Owner, error) {
	if len(f.Seed) != len(crypto.Seed{}) {
		return nil, ledger.ErrInvalid.Errorf("a seed has %d bytes", len(crypto.Seed{}))
	}
	return a.Client.Owner(crypto.Seed(f.Seed)), nil
}

// keepSpare is safe to repeat. The latest spare counts.
func (a *API) keepSpare(ctx context.Context, _ *exchange, f spareForm) (done, error) {
	holder, err := a.holderOf(f)
	if err != nil {
		return done{}, err
	}
	pools, err := a.Client.Pools(ctx)
	if err != nil {
		return done{}, err
	}
	var widest client.Pool
	for _, pool := range pools {
		if pool.Epoch.Number > 0 && pool.MinWidth > widest.MinWidth {
			widest = pool
		}
	}
	_, err = holder.Put(ctx, client.FileOf("spare", wire.Encode(f.Spare)), client.PutOptions{Pool: widest.Name, Again: true})
	return done{}, err
}

// fetchSpare needs no pinned roots: a relay can withhold the record, but cannot make one.
func (a *API) fetchSpare(ctx context.Context, _ *exchange, f spareForm) (found spare, err error) {
	holder, err := a.holderOf(f)
	if err != nil {
		return found, err
	}
	records, err := holder.Records(ctx)
	if err != nil {
		return found, err
	}
	if len(records) == 0 {
		return found, ledger.ErrNotFound.Errorf("no key was kept for this passkey, so use your recovery sheet")
	}
	document, err := holder.Open(ctx, records[len(records)-1].ID)
	if err != nil {
		return found, err
	}
	content, err := document.Bytes(ctx)
	if err != nil {
		return found, err
	}
	err = json.Unmarshal(content, &found)
	return found, err
}
