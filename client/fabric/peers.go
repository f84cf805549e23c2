package fabric

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/hash"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
)

// An endpoint is one peer.
type endpoint struct {
	address  string
	conn     *grpc.ClientConn
	borrowed bool // from the application, which closes it
	gateway  *gateway.Gateway
	sign     func(message []byte) ([]byte, error)
	tlsHash  []byte // of the client's certificate, under mutual TLS

	lastTick atomic.Pointer[placedTick]
}

func newEndpoint(address string, conn *grpc.ClientConn, as *signer, own *tls.Config) (e *endpoint, err error) {
	e = &endpoint{address: address, conn: conn, sign: as.sign}
	for _, pair := range own.Certificates {
		sum := sha256.Sum256(pair.Certificate[0])
		e.tlsHash = sum[:]
	}
	conn.Connect()
	e.gateway, err = gateway.Connect(as, gateway.WithClientConnection(roomy{conn}), gateway.WithSign(as.sign), gateway.WithHash(hash.NONE), gateway.WithTLSClientCertificateHash(e.tlsHash))
	return e, err
}

func dial(address string, as *signer, config *tls.Config) (*endpoint, error) {
	conn, err := grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(credentials.NewTLS(config)),
		grpc.WithConnectParams(grpc.ConnectParams{
			MinConnectTimeout: connectTimeout,
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
		}))
	if err != nil {
		return nil, err
	}
	e, err := newEndpoint(address, conn, as, config)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return e, nil
}

func (e *endpoint) connected() bool { return e.conn.GetState() == connectivity.Ready }

func (e *endpoint) close() error {
	if e.borrowed {
		return e.gateway.Close()
	}
	return errors.Join(e.gateway.Close(), e.conn.Close())
}

// roomy lets a connection take answers above gRPC's usual 4 MB, whoever made it.
type roomy struct{ *grpc.ClientConn }

func (r roomy) Invoke(ctx context.Context, method string, args, reply any, options ...grpc.CallOption) error {
	return r.ClientConn.Invoke(ctx, method, args, reply, append(options, grpc.MaxCallRecvMsgSize(maxAnswer))...)
}

func (r roomy) NewStream(ctx context.Context, stream *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	return r.ClientConn.NewStream(ctx, stream, method, append(options, grpc.MaxCallRecvMsgSize(maxAnswer))...)
}

// A roster is a network's peers. Discovery adds places to it, or puts another peer in one, so a place is always valid.
type roster struct {
	mu  sync.Mutex
	all []*endpoint

	// These are nil without discovery.
	searched      chan struct{} // closed once it has had its first go
	stopDiscovery func()
}

func (r *roster) peers() []*endpoint {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.all
}

// settledPeers is peers for those who want all that there are.
func (r *roster) settledPeers(ctx context.Context) []*endpoint {
	if r.searched != nil {
		select {
		case <-r.searched:
		case <-ctx.Done():
		}
	}
	return r.peers()
}

func (r *roster) add(peer *endpoint) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.all = append(r.all, peer)
}

// replace keeps an organisation to one vote on a transaction's verdict, however many addresses it announces.
func (r *roster) replace(old, peer *endpoint) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.all = slices.Clone(r.all) // callers hold the earlier list
	r.all[slices.Index(r.all, old)] = peer
	_ = old.close() // it was unreachable
}

func (n *network) dialAndAdd(address string, config *tls.Config) error {
	peer, err := dial(address, n.signer, config)
	if err == nil {
		n.add(peer)
	}
	return err
}

func (r *roster) close() (err error) {
	if r.stopDiscovery != nil {
		r.stopDiscovery()
	}
	for _, peer := range r.peers() {
		err = errors.Join(err, peer.close())
	}
	return err
}
