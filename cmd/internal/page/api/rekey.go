package api

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// beginRekey is for a browser, which then keeps the new key and starts afresh with it.
func (a *API) beginRekey(ctx context.Context, x *exchange, f keyForm) (done, error) {
	seed, err := keyfile.Parse(f.Key, nil)
	if err == nil {
		_, err = x.Owner.BeginRekey(ctx, seed)
	}
	return done{}, err
}

// replaceKeyFile is for "maskledger serve". It writes a new key beside the old one, and goes on with that.
func (a *API) replaceKeyFile(ctx context.Context, x *exchange, f newKeyForm) (done, error) {
	seed := crypto.NewSeed()
	path := strings.TrimSuffix(a.KeyPath, ".key") + time.Now().Format("-2006-01-02-150405") + ".key"
	if _, err := x.Owner.BeginRekey(ctx, seed); err != nil {
		return done{}, err
	}
	if err := keyfile.Write(path, seed, f.Passphrase); err != nil {
		return done{}, err
	}
	a.Log.Info("the key is being replaced; from now on, start with the new one", "key", path)
	a.user.Swap(a.userOf(seed, path)).retire()
	return done{}, nil
}

func (a *API) rekeyIsUnfinished(ctx context.Context, x *exchange, _ none) (bool, error) {
	return x.Owner.RekeyIsUnfinished(ctx)
}

type finishRekeyForm struct {
	GiveUp bool `json:"give_up,omitempty"`
}

// finishRekey leaves it to the page to tell of records that are left.
func (a *API) finishRekey(ctx context.Context, x *exchange, f finishRekeyForm) (client.Rekeyed, error) {
	rekeyed, err := x.Owner.FinishRekey(ctx, client.RekeyOptions{GiveUp: f.GiveUp})
	if errors.Is(err, client.ErrRecordsLeft) {
		return rekeyed, nil
	}
	return rekeyed, InOwnWords(err)
}
