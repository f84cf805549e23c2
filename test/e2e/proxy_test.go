package e2e

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	gatewaypb "github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A proxy stands in front of the insurer's peer, with its TLS key, and tells the lies that are chosen.
type proxy struct {
	peerpb.UnimplementedEndorserServer
	gatewaypb.UnimplementedGatewayServer
	n        *testnet.Net
	endorser peerpb.EndorserClient
	gateway  gatewaypb.GatewayClient

	mu       sync.Mutex
	dice     *rand.Rand
	lies     []string
	told     map[string]int
	first    map[string]*peerpb.ProposalResponse // by question
	earlier  *gatewaypb.EndorseResponse
	proposed map[string]client.Call // by transaction
	held     []client.Call

	waitedOut atomic.Int32 // stalled calls that the client did not give up early
}

var allLies = []string{"stale", "short", "refused", "forged", "swapped", "partial", "dropped", "rejected"}

// startProxy returns a proxy, and a profile of the patient's that lists it first.
func startProxy(c *cast) (p *proxy, path string) {
	profile := must.Get(fabric.LoadProfile(c.Profile(c.patient)))
	liar := must.Get(fabric.LoadProfile(c.Profile(testnet.Insurer))).Peers[0]
	conn := must.Get(grpc.NewClient(liar.Address, grpc.WithTransportCredentials(must.Get(credentials.NewClientTLSFromFile(liar.TLSCA, "")))))
	p = &proxy{
		n: c.Net, endorser: peerpb.NewEndorserClient(conn), gateway: gatewaypb.NewGatewayClient(conn), dice: rand.New(rand.NewPCG(1, 2)),
		told: map[string]int{}, first: map[string]*peerpb.ProposalResponse{}, proposed: map[string]client.Call{},
	}
	tls := filepath.Dir(liar.TLSCA)
	server := grpc.NewServer(grpc.Creds(must.Get(credentials.NewServerTLSFromFile(filepath.Join(tls, "server.crt"), filepath.Join(tls, "server.key")))))
	peerpb.RegisterEndorserServer(server, p)
	gatewaypb.RegisterGatewayServer(server, p)
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	c.Cleanup(func() { server.Stop(); _ = conn.Close() })

	honest := slices.DeleteFunc(profile.Peers, func(peer fabric.Peer) bool { return peer == liar })
	profile.Peers, path = append([]fabric.Peer{{Address: listener.Addr().String(), TLSCA: liar.TLSCA}}, honest...), filepath.Join(c.home, "lying.yaml")
	must.Do(os.WriteFile(path, must.Get(profile.Marshal()), 0o600))
	return p, path
}

func (p *proxy) choose(lies ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lies = lies
}

// tells reports whether to tell this lie now: always if it is the only one, and otherwise at random.
func (p *proxy) tells(lie string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !slices.Contains(p.lies, lie) || (len(p.lies) > 1 && p.dice.IntN(4) > 0) {
		return false
	}
	p.told[lie]++
	return true
}

func callOf(signed *peerpb.SignedProposal) client.Call {
	var (
		proposal peerpb.Proposal
		payload  peerpb.ChaincodeProposalPayload
		spec     peerpb.ChaincodeInvocationSpec
	)
	must.Do(errors.Join(proto.Unmarshal(signed.GetProposalBytes(), &proposal), proto.Unmarshal(proposal.GetPayload(), &payload), proto.Unmarshal(payload.GetInput(), &spec)))
	args := lists.Map(spec.GetChaincodeSpec().GetInput().GetArgs(), func(arg []byte) string { return string(arg) })
	return client.Call{Function: args[0], Args: args[1:], Private: payload.GetTransientMap()[wire.Private]}
}

func (p *proxy) ProcessProposal(ctx context.Context, signed *peerpb.SignedProposal) (*peerpb.ProposalResponse, error) {
	response, err := p.endorser.ProcessProposal(ctx, signed)
	if err != nil {
		return nil, err
	}
	question := fmt.Sprint(callOf(signed))
	p.mu.Lock()
	first := cmp.Or(p.first[question], response)
	p.first[question] = first
	p.mu.Unlock()
	var list []json.RawMessage
	switch {
	case p.tells("stale"):
		return first, nil
	case p.tells("refused"):
		return &peerpb.ProposalResponse{Response: &peerpb.Response{Status: 500, Message: "[not-found] a lie"}}, nil
	case json.Unmarshal(response.GetResponse().GetPayload(), &list) == nil && len(list) > 0 && p.tells("short"):
		return &peerpb.ProposalResponse{Response: &peerpb.Response{Status: 200, Payload: must.Get(json.Marshal(list[1:]))}}, nil
	}
	return response, nil
}

func (p *proxy) Endorse(ctx context.Context, request *gatewaypb.EndorseRequest) (*gatewaypb.EndorseResponse, error) {
	// It stands for an honest gateway that waits for a silent insurer, unless it is told to leave that out.
	if named := request.GetEndorsingOrganizations(); (len(named) == 0 || slices.Contains(named, "InsurerMSP")) && p.tells("stalled") {
		<-ctx.Done()
		if errors.Is(ctx.Err(), context.DeadlineExceeded) || time.Until(deadlineOf(ctx)) < time.Second {
			p.waitedOut.Add(1)
		}
		return nil, ctx.Err()
	}
	if p.tells("refused") {
		return nil, status.Error(codes.Aborted, "chaincode response 500, [forbidden] a lie")
	}
	response, err := p.gateway.Endorse(ctx, request)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	earlier := p.earlier
	p.earlier, p.proposed[request.GetTransactionId()] = proto.CloneOf(response), callOf(request.GetProposedTransaction())
	p.mu.Unlock()
	if earlier != nil && p.tells("swapped") {
		return earlier, nil
	}
	if envelope := response.GetPreparedTransaction(); p.tells("forged") {
		envelope.Payload = bytes.ReplaceAll(envelope.GetPayload(), []byte(`"free"`), []byte(`"used"`))
		envelope.Payload[len(envelope.Payload)-1] ^= 1 // an endorser's signature
	}
	return response, nil
}

func (p *proxy) Submit(ctx context.Context, request *gatewaypb.SubmitRequest) (*gatewaypb.SubmitResponse, error) {
	p.mu.Lock()
	call := p.proposed[request.GetTransactionId()]
	p.held = append(p.held, call)
	p.mu.Unlock()
	if (call.Function == "Publish" || call.Function == "Consent") && p.tells("partial") {
		_, _ = p.n.Config(testnet.Insurer).Ledger.Submit(ctx, testnet.FirstPart(call))
	}
	if p.tells("dropped") {
		return new(gatewaypb.SubmitResponse), nil
	}
	return p.gateway.Submit(ctx, request)
}

func (p *proxy) CommitStatus(ctx context.Context, request *gatewaypb.SignedCommitStatusRequest) (*gatewaypb.CommitStatusResponse, error) {
	switch {
	case p.tells("dropped"):
		return &gatewaypb.CommitStatusResponse{Result: peerpb.TxValidationCode_VALID}, nil
	case p.tells("rejected"):
		return &gatewaypb.CommitStatusResponse{Result: peerpb.TxValidationCode_ENDORSEMENT_POLICY_FAILURE}, nil
	}
	return p.gateway.CommitStatus(ctx, request)
}

// replay submits every call that the proxy has seen, as the insurer.
func (p *proxy) replay() {
	p.mu.Lock()
	held := p.held
	p.held = nil
	p.mu.Unlock()
	insurer := p.n.Config(testnet.Insurer).Ledger
	for _, call := range held {
		_, _ = insurer.Submit(p.n.Context(), call)
	}
}

func deadlineOf(ctx context.Context) time.Time {
	deadline, _ := ctx.Deadline()
	return deadline
}
