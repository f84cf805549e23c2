package fabric

import (
	"context"
	"sync"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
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
	// maxDisputes is how often in a row endorsers may differ before the next peer is preferred.
	maxDisputes = 6
)

func (n *network) endorse(ctx context.Context, call client.Call) (transaction *gateway.Transaction, err error) {
	err = n.failover(ctx, func(peer *endpoint) error {
		proposal, err := n.propose(peer, n.chaincode, call)
		if err != nil {
			return err
		}
		limited, cancel := context.WithTimeout(ctx, endorseTimeout)
		defer cancel()
		if transaction, err = proposal.EndorseWithContext(limited); err == nil {
			return nil
		}
		err = classify(err)
		if code := ledger.CodeOf(err); code != ledger.ErrUnavailable && code != ledger.ErrConflict {
			// An endorser that lags refuses for reasons that are no longer true.
			if _, own := n.evaluate(ctx, peer, n.chaincode, call); own == nil {
				err = ledger.ErrConflict.Errorf("the endorsers disagree: one says %s", err.Error())
			}
		}
		return &Error{Endorse, peer.address, proposal.TransactionID(), err}
	})
	// A peer that answers but gets no more blocks would disagree with the others for ever.
	if ledger.CodeOf(err) != ledger.ErrConflict {
		n.disputes.Store(0)
	} else if n.disputes.Add(1)%maxDisputes == 0 {
		n.preferred.Store((n.preferred.Load() + 1) % int32(len(n.peers)))
	}
	return transaction, err
}

func (n *network) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	transaction, err := n.endorse(ctx, call)
	if err != nil {
		return ledger.Checkpoint{}, err
	}
	return checkpointOf(transaction)
}

func (n *network) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	transaction, err := n.endorse(ctx, call)
	if err != nil {
		return nil, err
	}
	envelope, err := transaction.Bytes()
	if err != nil {
		return nil, err
	}
	d := delivery{network: n, envelope: envelope, id: transaction.TransactionID()}
	if err := d.run(ctx); err != nil {
		return nil, err
	}
	return transaction.Result(), nil
}

// A delivery sees one endorsed transaction through to a verdict. Sending the
// same envelope twice is safe: Fabric commits a transaction ID only once.
type delivery struct {
	*network
	envelope  []byte
	id        string
	maybeSent bool
}

func (d *delivery) run(caller context.Context) error {
	// Once it may have been sent, the outcome matters even to a caller who has given up.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(caller), outcomeWindow)
	defer cancel()
	defer context.AfterFunc(caller, func() { time.AfterFunc(afterCancel, cancel) })()

	for start, at := time.Now(), int(d.preferred.Load()); ; at = (at + 1) % len(d.peers) {
		if !d.maybeSent && caller.Err() != nil {
			return caller.Err()
		}
		peer, wait := d.peers[at], resendAfter
		failure := &Error{Submit, peer.address, d.id, d.send(ctx, peer)}
		if failure.Err == nil {
			failure.Stage, failure.Err = Commit, ledger.ErrUnavailable.Errorf("no peer has seen it commit")
		} else {
			wait = time.Second
		}
		if d.maybeSent {
			if verdict, by := d.verdict(ctx, wait); by != nil {
				return d.explain(verdict, by)
			}
		}
		switch {
		case d.maybeSent && ctx.Err() != nil:
			failure.Err = ledger.ErrUnknownOutcome.Errorf("the transaction may or may not have committed: %s", failure.Err.Error())
			return failure
		case !d.maybeSent && (time.Since(start) > recoveryWindow || ledger.CodeOf(failure) != ledger.ErrUnavailable):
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

// verdict asks all peers at once. It returns a nil peer if none knows the transaction in time.
func (d *delivery) verdict(ctx context.Context, wait time.Duration) (verdict peerpb.TxValidationCode, by *endpoint) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	var mu sync.Mutex
	preferred := d.peers[d.preferred.Load()]
	d.each(func(_ int, peer *endpoint) {
		code, err := peer.commitStatus(ctx, d.channel, d.id)
		mu.Lock()
		defer mu.Unlock()
		if err == nil && (by == nil || peer == preferred) {
			verdict, by = code, peer
		}
		// The caller's next read goes to the preferred peer, so that one is always waited for.
		if by == preferred || (by != nil && !preferred.connected()) {
			time.AfterFunc(stragglers, cancel)
		}
	})
	for at, peer := range d.peers {
		if peer == by {
			d.preferred.Store(int32(at))
		}
	}
	return verdict, by
}

func (d *delivery) explain(verdict peerpb.TxValidationCode, by *endpoint) error {
	switch verdict {
	case peerpb.TxValidationCode_VALID:
		return nil
	case peerpb.TxValidationCode_MVCC_READ_CONFLICT, peerpb.TxValidationCode_PHANTOM_READ_CONFLICT:
		return &Error{Commit, by.address, d.id, ledger.ErrConflict.Errorf("another transaction got there first (%s)", verdict)}
	}
	return &Error{Commit, by.address, d.id, ledger.ErrInvalid.Errorf("the peers rejected the transaction: %s", verdict)}
}
