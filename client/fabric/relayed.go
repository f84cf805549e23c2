package fabric

import (
	"context"
	"errors"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (p *Profile) checkRelayed() error {
	if len(p.Peers) > 0 || p.MSPID+p.MSPDir+p.Blobs+p.ClientCert+p.ClientKey+p.HSMLibrary+p.HSMToken != "" {
		return errors.New("\"relay\" stands in place of an identity, peers and a blob store, so leave those out")
	}
	if len(p.Organisations) < 2 {
		return errors.New("a relay's word is checked against every member's roots: get them from elsewhere than the relay, and give them with --root or under \"organisations\"")
	}
	return nil
}

func (p *Profile) connectRelayed() (*Connection, error) {
	trust, err := p.Trust()
	if err != nil {
		return nil, err
	}
	r, err := relay.Open(context.Background(), p.Relay)
	if err != nil {
		return nil, err
	}
	config := r.Config(trust)
	config.Cache = p.Cache
	return &Connection{Client: client.New(config), config: config, network: new(network), relay: r}, nil
}

func (d *diagnosis) checkRelay(ctx context.Context) {
	r, own := d.c.relay, relay.Fingerprint(d.c.config.Trust)
	if claimed, err := r.ClaimedTrust(); err != nil || relay.Fingerprint(claimed) != own {
		d.warnf("roots", "ask the hospital whether the members have changed", "the profile's have the fingerprint %s, and the relay names others", own)
	} else {
		d.okf("roots", "their fingerprint is %s", own)
	}
	if time.Until(r.Expires) < 30*24*time.Hour {
		d.warnf("invitation", "ask the hospital for a new one", "it ends on %s", r.Expires.Format(time.DateOnly))
	}
	d.okf("relay", "it has room for %d bytes, and wants new records in pool %s", r.BytesLeft, r.Pool)
	if pool, err := d.c.Pool(ctx, r.Pool); err == nil && pool.SlowOnPhones() != "" && pool.Name != client.DefaultPool {
		d.warnf("pool "+pool.Name, widerPool, "%s", pool.SlowOnPhones())
	}
	d.checkPools(ctx)
}

var errNoPeers = ledger.ErrInvalid.Errorf("this profile names a relay, and no peers")
