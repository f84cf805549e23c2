package fabric

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/discovery"
	"github.com/hyperledger/fabric-protos-go-apiv2/gossip"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Discovery only finds more gateways to ask. An address counts if its organisation signed it under the user's own
// roots. Its TLS authority is the first peer's word, which is harmless: answers are checked by their signatures.

const rediscoverAfter = time.Minute

// A finder gives a network with one peer a peer of each other trusted organisation.
type finder struct {
	*network
	own   *tls.Config           // for the client's certificate
	kept  notebook.Note[[]byte] // the latest answer
	mu    sync.Mutex
	found map[string]*endpoint // by organisation
}

// A sighting is a peer that its organisation vouches for.
type sighting struct {
	organisation, address string
	tlsRoots              *x509.CertPool
}

func (n *network) startDiscovery(own *tls.Config, cache client.Cache) {
	if len(n.peers()) > 1 || len(n.trust.Roots) < 2 {
		return
	}
	if cache == nil {
		cache = notebook.InMemory()
	}
	first := n.peers()[0]
	f := &finder{network: n, own: own, found: map[string]*endpoint{}, kept: notebook.Open[[]byte](cache, []byte(n.channel+" "+first.address), "peers")}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	n.searched = make(chan struct{})
	n.stopDiscovery = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() {
		f.search(ctx)
		close(n.searched)
		for calls.Sleep(ctx, rediscoverAfter) == nil {
			f.search(ctx)
		}
	})
}

func (f *finder) search(ctx context.Context) {
	answer := f.ask(ctx)
	sightings, before := f.verified(answer), f.verified(f.kept.Load())
	if !slices.EqualFunc(sightings, before, sighting.equal) && len(sightings) > 0 {
		f.kept.Save(answer)
	}
	if len(sightings) == 0 {
		sightings = before
	}
	byOrganisation := map[string][]sighting{}
	for _, s := range sightings {
		byOrganisation[s.organisation] = append(byOrganisation[s.organisation], s)
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	var dialling sync.WaitGroup
	for _, theirs := range byOrganisation {
		dialling.Go(func() { f.adoptOneOf(ctx, theirs) })
	}
	dialling.Wait()
}

func (s sighting) equal(other sighting) bool {
	return s.organisation == other.organisation && s.address == other.address && s.tlsRoots.Equal(other.tlsRoots)
}

// ask returns the first answer that a peer gives, or nil.
func (f *finder) ask(ctx context.Context) []byte {
	for _, peer := range f.peers() {
		if answer, err := f.askPeer(ctx, peer); err == nil {
			return answer
		}
	}
	return nil
}

// askPeer asks for the channel's authorities, and for the peers that run the chaincode and hold its collection.
func (f *finder) askPeer(ctx context.Context, peer *endpoint) ([]byte, error) {
	interest := &peerpb.ChaincodeInterest{Chaincodes: []*peerpb.ChaincodeCall{{Name: f.chaincode, CollectionNames: []string{wire.Collection}}}}
	creator, errCreator := serialised(f.signer)
	request, errRequest := proto.Marshal(&discovery.Request{
		Authentication: &discovery.AuthInfo{ClientIdentity: creator, ClientTlsCertHash: peer.tlsHash},
		Queries: []*discovery.Query{
			{Channel: f.channel, Query: &discovery.Query_ConfigQuery{ConfigQuery: &discovery.ConfigQuery{}}},
			{Channel: f.channel, Query: &discovery.Query_PeerQuery{PeerQuery: &discovery.PeerMembershipQuery{Filter: interest}}},
		},
	})
	signature, errSignature := peer.sign(request)
	if err := errors.Join(errCreator, errRequest, errSignature); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	response, err := discovery.NewDiscoveryClient(roomy{peer.conn}).Discover(ctx, &discovery.SignedRequest{Payload: request, Signature: signature})
	if err != nil {
		return nil, err
	}
	return proto.Marshal(response)
}

// verified returns the other trusted organisations' peers in an answer, in a steady order.
func (n *network) verified(answer []byte) (all []sighting) {
	var response discovery.Response
	if proto.Unmarshal(answer, &response) != nil || len(response.GetResults()) != 2 {
		return nil
	}
	authorities, members := response.GetResults()[0].GetConfigResult().GetMsps(), response.GetResults()[1].GetMembers().GetPeersByOrg()
	for _, organisation := range slices.Sorted(maps.Keys(n.trust.Roots)) {
		tlsRoots := x509.NewCertPool()
		for _, authority := range slices.Concat(authorities[organisation].GetTlsRootCerts(), authorities[organisation].GetTlsIntermediateCerts()) {
			tlsRoots.AppendCertsFromPEM(authority)
		}
		var addresses []string
		for _, peer := range members[organisation].GetPeers() {
			if address := n.signedAddress(organisation, peer); address != "" && len(addresses) < maxPeers {
				addresses = append(addresses, address)
			}
		}
		slices.Sort(addresses)
		for _, address := range addresses {
			all = append(all, sighting{organisation, address, tlsRoots})
		}
	}
	return all
}

// signedAddress returns "" unless the peer signed its address. The one that answers does not sign its own, so it is not found twice.
func (n *network) signedAddress(organisation string, peer *discovery.Peer) string {
	var id msp.SerializedIdentity
	var message gossip.GossipMessage
	announcement := peer.GetMembershipInfo()
	if errors.Join(proto.Unmarshal(peer.GetIdentity(), &id), proto.Unmarshal(announcement.GetPayload(), &message)) != nil {
		return ""
	}
	certificate, _ := pem.Decode(id.GetIdBytes())
	if certificate == nil {
		return ""
	}
	by := ledger.Attestation{Organisation: organisation, Certificate: certificate.Bytes, Signature: announcement.GetSignature()}
	if _, err := n.trust.Attested(&by, announcement.GetPayload(), time.Now()); err != nil {
		return ""
	}
	address := message.GetAliveMsg().GetMembership().GetEndpoint()
	if _, _, err := net.SplitHostPort(address); err != nil {
		return ""
	}
	return address
}

// adoptOneOf adds a peer only once it is connected, since many networks let clients reach none but their own.
func (f *finder) adoptOneOf(ctx context.Context, theirs []sighting) {
	organisation := theirs[0].organisation
	f.mu.Lock()
	current := f.found[organisation]
	f.mu.Unlock()
	if current != nil && current.conn.GetState() != connectivity.TransientFailure {
		return
	}
	for _, s := range theirs {
		if slices.ContainsFunc(f.peers(), func(peer *endpoint) bool { return peer.address == s.address }) {
			continue
		}
		peer := f.reach(ctx, s)
		if peer == nil {
			continue
		}
		if current == nil {
			f.add(peer)
		} else {
			f.replace(current, peer)
		}
		f.mu.Lock()
		f.found[organisation] = peer
		f.mu.Unlock()
		return
	}
}

// reach returns nil if the peer cannot be connected to.
func (f *finder) reach(ctx context.Context, s sighting) *endpoint {
	config := f.own.Clone()
	config.RootCAs, config.ServerName = s.tlsRoots, ""
	peer, err := dial(s.address, f.signer, config)
	if err != nil {
		return nil
	}
	for state := peer.conn.GetState(); state != connectivity.Ready; state = peer.conn.GetState() {
		if state == connectivity.TransientFailure || !peer.conn.WaitForStateChange(ctx, state) {
			_ = peer.close() // nothing was sent
			return nil
		}
	}
	return peer
}
