// Package fabric connects the SDK to a Hyperledger Fabric network through its
// peers' gateways, with failover. Every call has a deadline of its own.
//
// Open takes a profile. Connect takes an application's own gRPC connections, identity and signer.
package fabric

import (
	"crypto/tls"
	"errors"
	"slices"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"google.golang.org/grpc"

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
func (p *Profile) Connect() (*Connection, error) {
	if err := p.check(); err != nil {
		return nil, ledger.ErrInvalid.Errorf("the profile: %w", err)
	}
	if p.Relay != "" {
		return p.connectRelayed()
	}
	asItIsNow := *p
	as, err := newSigner(p.MSPDir, asItIsNow.signing)
	if err != nil {
		return nil, err
	}
	config := client.Config{Cache: p.Cache}
	if config.Trust, err = p.Trust(); err != nil {
		return nil, err
	}
	if p.Blobs != "" {
		if config.Blobs, err = blobstore.Open(p.Blobs, p.Dir); err != nil {
			return nil, err
		}
	}
	c := newConnection(as, config)
	var own *tls.Config
	for _, peer := range p.Peers {
		own, err = p.tlsConfig(peer)
		if err == nil {
			own.ServerName = peer.ServerName
			err = c.network.dialAndAdd(peer.Address, own)
		}
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	if p.Discovery == nil || *p.Discovery {
		c.network.startDiscovery(own, p.Cache)
	}
	return c, nil
}

// Options are what an application that already uses Fabric's gateway hands to Connect.
type Options struct {
	// Peers are connections to gateways, in order of preference. They stay the application's to close.
	// From only one, the other organisations' peers are found by Fabric's discovery, unless NoDiscovery is set.
	Peers       []*grpc.ClientConn
	NoDiscovery bool
	// ClientCertificate is the one that the connections present, where peers require mutual TLS.
	ClientCertificate *tls.Certificate

	// Identity is asked for its certificate again every few seconds, so it may renew that.
	Identity identity.Identity
	// Sign is given a SHA-256 digest, or for an Ed25519 key the message itself, as by the gateway's own client.
	Sign identity.Sign

	// Trust names the channel, the chaincode, and each endorsing organisation's roots. Get those from
	// elsewhere than a peer: they are all that is trusted, whatever discovery finds.
	Trust ledger.Trust
	// Blobs and Cache are those of client.Config.
	Blobs client.Blobs
	Cache client.Cache
}

// Connect makes a client with no profile and no file. It does not wait for the peers.
func Connect(options Options) (*Connection, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	as, err := newSigner("the application's identity", options.signing)
	if err != nil {
		return nil, err
	}
	own := &tls.Config{MinVersion: tls.VersionTLS12}
	if options.ClientCertificate != nil {
		own.Certificates = []tls.Certificate{*options.ClientCertificate}
	}
	c := newConnection(as, client.Config{Trust: options.Trust, Blobs: options.Blobs, Cache: options.Cache})
	for _, conn := range options.Peers {
		peer, err := newEndpoint(conn.Target(), conn, as, own)
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		peer.borrowed = true
		c.network.add(peer)
	}
	if !options.NoDiscovery {
		c.network.startDiscovery(own, options.Cache)
	}
	return c, nil
}

func (o *Options) check() error {
	switch {
	case len(o.Peers) == 0 || len(o.Peers) > maxPeers || slices.Contains(o.Peers, nil):
		return ledger.ErrInvalid.Errorf("the options need 1 to %d Peers, none of them nil", maxPeers)
	case o.Identity == nil || o.Sign == nil:
		return ledger.ErrInvalid.Errorf("the options need an Identity and a Sign")
	case o.Trust.Channel == "" || o.Trust.Chaincode == "" || len(o.Trust.Roots) == 0:
		return ledger.ErrInvalid.Errorf("the options' Trust needs a Channel, a Chaincode and Roots")
	case o.ClientCertificate != nil && len(o.ClientCertificate.Certificate) == 0:
		return ledger.ErrInvalid.Errorf("the options' ClientCertificate holds no certificate")
	}
	return nil
}

// newConnection has no peers yet.
func newConnection(as *signer, config client.Config) *Connection {
	config.Credentials = as.current().Credentials
	n := &network{channel: config.Trust.Channel, chaincode: config.Trust.Chaincode, trust: config.Trust, signer: as, caller: config.Credentials.Identity().Name()}
	config.Ledger = n
	return &Connection{Client: client.New(config), config: config, network: n}
}

// Config returns the connection's parts, for a client with another blob store or a wrapped ledger.
func (c *Connection) Config() client.Config { return c.config }

// Close ends the connections to peers that it made itself.
func (c *Connection) Close() error { return c.network.close() }
