package fabric

import (
	"context"
	"slices"
	"time"

	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	submitTimeout = 15 * time.Second
	// resendAfter is how long a verdict may take before the orderer is taken to have lost the transaction.
	resendAfter = 15 * time.Second
	// outcomeWindow is how long an outcome is pursued, and afterCancel how long once the caller has given up.
	outcomeWindow = 75 * time.Second
	afterCancel   = 5 * time.Second
	// stragglers is how long the other peers are given to commit too, so that
	// whoever is told of a transaction next can find it at their own peer.
	stragglers = time.Second
)

func (n *network) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	e, err := n.endorse(ctx, &n.updates, call)
	if err != nil {
		return nil, err
	}
	envelope, err := e.Bytes()
	if err != nil {
		return nil, err
	}
	d := delivery{network: n, envelope: envelope, id: e.TransactionID(), step: e.step}
	if err := d.run(ctx, max(0, slices.Index(n.peers(), e.gateway))); err != nil {
		return nil, err
	}
	return e.Result(), nil
}

// A delivery sees one endorsed transaction through to a verdict. Sending the
// same envelope twice is safe: Fabric commits a transaction ID only once.
type delivery struct {
	*network
	envelope  []byte
	id        string
	step      int // of the route by which it was endorsed
	maybeSent bool
}

func (d *delivery) run(caller context.Context, first int) error {
	// Once it may have been sent, the outcome matters even to a caller who has given up.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(caller), outcomeWindow)
	defer cancel()
	defer context.AfterFunc(caller, func() { time.AfterFunc(afterCancel, cancel) })()

	for start, tries := time.Now(), 1; ; tries++ {
		if !d.maybeSent && caller.Err() != nil {
			return caller.Err()
		}
		peer, wait := d.peers()[(first+tries-1)%len(d.peers())], resendAfter
		failure := &Error{Submit, peer.address, d.id, d.send(ctx, peer)}
		if failure.Err == nil {
			failure.Stage, failure.Err = Commit, ledger.ErrUnavailable.Errorf("too few peers have seen it commit")
		} else {
			wait = time.Second
		}
		if d.maybeSent {
			// A lone verdict must do once it has gone through a second peer, since the others may get no blocks.
			if verdict, by, enough := d.verdict(ctx, wait); enough || (len(by) > 0 && tries > 1) {
				return d.conclude(verdict, by)
			}
		}
		if tries == 1 { // that gateway may drop what it is given
			d.updates.leave(d.step)
		}
		switch refused := ledger.CodeOf(failure) != ledger.ErrUnavailable && tries >= len(d.peers()); {
		case d.maybeSent && ctx.Err() != nil:
			failure.Err = ledger.ErrUnknownOutcome.Errorf("the transaction may or may not have committed: %s", failure.Err.Error())
			return failure
		case !d.maybeSent && (time.Since(start) > recoveryWindow || refused):
			return failure
		}
		pause(ctx)
	}
}

func (d *delivery) send(ctx context.Context, peer *endpoint) error {
	transaction, err := peer.gateway.NewTransaction(d.envelope)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, submitTimeout)
	defer cancel()
	if _, err = transaction.SubmitWithContext(ctx); err == nil {
		d.maybeSent = true
		return nil
	}
	d.maybeSent = d.maybeSent || !surelyUnsent(err)
	return classify(err)
}

func (d *delivery) verdict(ctx context.Context, wait time.Duration) (verdict peerpb.TxValidationCode, by []int, enough bool) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	return majority(ctx, d.peers(), stragglers, func(ctx context.Context, peer *endpoint) (peerpb.TxValidationCode, error) {
		return peer.commitStatus(ctx, d.channel, d.id)
	})
}

func (d *delivery) conclude(verdict peerpb.TxValidationCode, by []int) error {
	// The caller's next read must go to a peer that has the block.
	if preferred := d.preferred.get(); !slices.Contains(by, preferred) {
		d.preferred.move(preferred, by[0])
	}
	failure := &Error{Commit, d.peers()[by[0]].address, d.id, nil}
	switch verdict {
	case peerpb.TxValidationCode_VALID:
		d.updates.disputes.Store(0)
		return nil
	case peerpb.TxValidationCode_MVCC_READ_CONFLICT, peerpb.TxValidationCode_PHANTOM_READ_CONFLICT:
		d.updates.dispute(d.step) // a gateway can hold a transaction until it loses
		failure.Err = ledger.ErrConflict.Errorf("another transaction got there first (%s)", verdict)
	default: // the gateway or an endorser spoilt it
		d.updates.leave(d.step)
		failure.Err = ledger.ErrConflict.Errorf("the peers rejected the transaction: %s", verdict)
	}
	return failure
}
