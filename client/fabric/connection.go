// Package fabric connects the SDK to a Hyperledger Fabric network through its
// peers' gateways, with failover. Every call has a deadline of its own.
package fabric

import (
	"crypto/sha256"
	"errors"
	"sync/atomic"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/hash"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/blobstore"
	"github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	connectTimeout  = 3 * time.Second
	evaluateTimeout = 30 * time.Second
	endorseTimeout  = 60 * time.Second
	// recoveryWindow is how long a network that answers, but cannot serve, is given to settle.
	recoveryWindow = 20 * time.Second
	// gossipWindow is how long endorsers may go on pushing private data to a peer that has died,
	// or wait for data that they lack: by default they reconcile once a minute.
	gossipWindow = 90 * time.Second
	maxAnswer    = 32 << 20
)

// A Connection is a client of a Fabric network.
type Connection struct {
	*client.Client
	config  client.Config
	network *network // with no peers, if there is a relay
	relay   *relay.Relay
}

// Open connects with the profile at path. Peers are dialled in the background, so it does not wait for them. It does wait for a relay.
func Open(path string) (*Connection, error) {
	profile, err := LoadProfile(path)
	if err != nil {
		return nil, err
	}
	return profile.Connect()
}

// Connect is Open for a profile that is already loaded.
func (p *Profile) Connect() (_ *Connection, err error) {
	if err := p.check(); err != nil {
		return nil, ledger.ErrInvalid.Errorf("the profile: %w", err)
	}
	if p.Relay != "" {
		return p.connectRelayed()
	}
	as := &signer{profile: new(Profile), looked: time.Now()}
	*as.profile = *p
	if as.now, err = p.signing(); err != nil {
		return nil, err
	}
	c := &Connection{network: &network{channel: p.Channel, chaincode: p.Chaincode, signer: as}, config: client.Config{Credentials: as.now.Credentials}}
	if c.config.Trust, err = p.Trust(); err != nil {
		return nil, err
	}
	if p.Blobs != "" {
		if c.config.Blobs, err = blobstore.Open(p.Blobs, p.Dir); err != nil {
			return nil, err
		}
	}
	for _, peer := range p.Peers {
		dialled, err := p.dial(peer, as)
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.network.peers = append(c.network.peers, dialled)
	}
	c.config.Ledger, c.network.trust, c.network.caller = c.network, c.config.Trust, c.config.Credentials.Identity().Name()
	c.Client = client.New(c.config)
	return c, nil
}

// Config returns the connection's parts, for a client with another blob store or a wrapped ledger.
func (c *Connection) Config() client.Config { return c.config }

// Close ends all connections to peers.
func (c *Connection) Close() (err error) {
	for _, peer := range c.network.peers {
		err = errors.Join(err, peer.gateway.Close(), peer.conn.Close())
	}
	return err
}

type endpoint struct {
	address string
	conn    *grpc.ClientConn
	gateway *gateway.Gateway
	sign    func(message []byte) ([]byte, error)

	lastTick atomic.Pointer[placedTick]
}

func (p *Profile) dial(peer Peer, as *signer) (*endpoint, error) {
	config, err := p.tlsConfig(peer)
	if err != nil {
		return nil, err
	}
	config.ServerName = peer.ServerName
	conn, err := grpc.NewClient("passthrough:///"+peer.Address,
		grpc.WithTransportCredentials(credentials.NewTLS(config)),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxAnswer)),
		grpc.WithConnectParams(grpc.ConnectParams{
			MinConnectTimeout: connectTimeout,
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
		}))
	if err != nil {
		return nil, err
	}
	conn.Connect()
	options := []gateway.ConnectOption{gateway.WithClientConnection(conn), gateway.WithSign(as.sign), gateway.WithHash(hash.NONE)}
	for _, pair := range config.Certificates {
		sum := sha256.Sum256(pair.Certificate[0])
		options = append(options, gateway.WithTLSClientCertificateHash(sum[:]))
	}
	e := &endpoint{address: peer.Address, conn: conn, sign: as.sign}
	e.gateway, err = gateway.Connect(as, options...)
	return e, err
}

func (e *endpoint) connected() bool { return e.conn.GetState() == connectivity.Ready }
