package fabric

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer/lifecycle"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// checkDefinition reads the collection's settings from the committed chaincode definition.
// It returns the collection's members if the channel's own policy decides who endorses.
func (d *diagnosis) checkDefinition(ctx context.Context, peer *endpoint) []string {
	const redefine = "commit the next sequence with the collection config that \"maskledger package\" writes"
	n := d.c.network
	var definition lifecycle.QueryChaincodeDefinitionResult
	args, err := proto.Marshal(&lifecycle.QueryChaincodeDefinitionArgs{Name: n.chaincode})
	if err == nil {
		args, err = n.evaluate(ctx, peer, "_lifecycle", client.Call{Function: "QueryChaincodeDefinition", Args: []string{string(args)}})
	}
	if err = errors.Join(err, proto.Unmarshal(args, &definition)); err != nil {
		d.warnf("collection", "run doctor as an identity that may query chaincode definitions", "its settings cannot be read: %v", err)
		return nil
	}
	d.okf("definition", "version %s, sequence %d", definition.GetVersion(), definition.GetSequence())
	for _, config := range definition.GetCollections().GetConfig() {
		if collection := config.GetStaticCollectionConfig(); collection.GetName() == wire.Collection {
			if err := checkCollection(collection); err != nil {
				d.fail("collection", redefine, err)
			}
			var policy peerpb.ApplicationPolicy
			if members := d.checkMembers(collection); proto.Unmarshal(definition.GetValidationParameter(), &policy) == nil && policy.GetSignaturePolicy() == nil {
				return members
			}
			return nil
		}
	}
	d.fail("collection", redefine, fmt.Errorf("the definition lacks the collection %q", wire.Collection))
	return nil
}

func checkCollection(collection *peerpb.StaticCollectionConfig) error {
	switch {
	case collection.GetBlockToLive() != 0:
		return fmt.Errorf("blockToLive is %d, not 0: peers will destroy the keys of a quiet pool", collection.GetBlockToLive())
	case !collection.GetMemberOnlyRead() || !collection.GetMemberOnlyWrite():
		return errors.New("memberOnlyRead and memberOnlyWrite must be true, or anyone on the channel counts as a member")
	case collection.GetRequiredPeerCount() == 0 && len(collection.GetMemberOrgsPolicy().GetSignaturePolicy().GetIdentities()) > 1:
		return errors.New("requiredPeerCount is 0, so the only copy of a key may be on one peer")
	}
	return nil
}

func (d *diagnosis) checkMembers(collection *peerpb.StaticCollectionConfig) (members []string) {
	for _, principal := range collection.GetMemberOrgsPolicy().GetSignaturePolicy().GetIdentities() {
		if role := new(msp.MSPRole); proto.Unmarshal(principal.GetPrincipal(), role) == nil {
			members = append(members, role.GetMspIdentifier())
		}
	}
	if slices.Contains(members, d.profile.MSPID) {
		d.okf("collection", "its members are %s", strings.Join(members, ", "))
	} else {
		d.warnf("collection", "none is needed for an auditor; otherwise have the consortium add it", "%s is not a member, so it can only audit what is public", d.profile.MSPID)
	}
	unknown := slices.DeleteFunc(slices.Clone(members), func(member string) bool { return len(d.c.config.Trust.Roots[member]) > 0 })
	if len(unknown) > 0 {
		d.warnf("organisations", "add their root certificates under \"organisations\" in the profile",
			"%s cannot be verified, so their providers cannot be granted anything", strings.Join(unknown, ", "))
	}
	if outside := slices.DeleteFunc(slices.Sorted(maps.Keys(d.c.config.Trust.Roots)), func(o string) bool { return slices.Contains(members, o) }); len(outside) > 0 && slices.Contains(members, d.profile.MSPID) {
		d.warnf("organisations", "take them out of \"organisations\" in the profile", "%s cannot endorse, and yet count in the majority that an answer needs", strings.Join(outside, ", "))
	}
	return members
}

// checkChannel finds organisations that count in the default endorsement policy, and cannot endorse.
func (d *diagnosis) checkChannel(ctx context.Context, peer *endpoint, members []string) {
	var config common.Config
	raw, err := d.c.network.evaluate(ctx, peer, "cscc", client.Call{Function: "GetChannelConfig", Args: []string{d.c.network.channel}})
	if len(members) == 0 || err != nil || proto.Unmarshal(raw, &config) != nil {
		return
	}
	application := config.GetChannelGroup().GetGroups()["Application"]
	if all := len(application.GetGroups()); all > len(members) && application.GetPolicies()["Endorsement"].GetPolicy().GetType() == int32(common.Policy_IMPLICIT_META) {
		const fix = "commit the next sequence with --signature-policy, from the endorsement_policy.txt that \"maskledger package\" writes"
		err := fmt.Errorf("the channel's policy counts all its %d organisations, and only the %d in the collection can endorse", all, len(members))
		if d.fail("endorsement", fix, err); len(members) > all/2 {
			d.findings[len(d.findings)-1].Level = Warning
		}
	}
}

// checkGossip has each gateway find the endorsers of a query, which it knows of only by gossip.
func (d *diagnosis) checkGossip(ctx context.Context) {
	n := d.c.network
	peers := n.peers()
	failures := make([]error, len(peers))
	each(peers, func(at int, peer *endpoint) {
		ctx, cancel := context.WithTimeout(ctx, 2*firstPatience)
		defer cancel()
		proposal, err := n.propose(peer, n.chaincode, functions.GetKeepers.Call().Invocation)
		if err == nil {
			_, err = proposal.EndorseWithContext(ctx)
		}
		if err != nil && ledger.CodeOf(classify(err)) == ledger.ErrUnavailable {
			failures[at] = classify(err)
		}
	})
	const fix = "start the peers of most organisations. If they run, give each organisation anchor peers, and each peer a peer.gossip.externalEndpoint that the others can reach"
	for at, err := range failures {
		if check := "gossip of " + peers[at].address; err == nil || !peers[at].connected() {
			continue
		} else if d.fail(check, fix, fmt.Errorf("it cannot reach enough endorsers, so no write through it succeeds: %w", err)); slices.Contains(failures, nil) {
			d.findings[len(d.findings)-1].Level = Warning
		}
	}
}

// checkClock finds a peer's time, which no API gives, as the middle of the timestamps that it accepts.
func (d *diagnosis) checkClock(ctx context.Context, peer *endpoint) {
	const far, precision = 4 * time.Hour, 10 * time.Second
	check := "clock of " + peer.address
	if d.accepts(ctx, peer, far) {
		d.warnf(check, "on Fabric 3, add TimeWindowCheck to peer.handlers.authFilters; Fabric 2.5 lacks it, and does not start if it is named",
			"the peer accepts timestamps that are hours off, so a client can falsify the times in a history")
		return
	}
	edge := func(refused time.Duration) (accepted time.Duration) {
		for (refused - accepted).Abs() > precision {
			if middle := (accepted + refused) / 2; d.accepts(ctx, peer, middle) {
				accepted = middle
			} else {
				refused = middle
			}
		}
		return accepted
	}
	if skew := ((edge(far) + edge(-far)) / 2).Abs(); skew > 3*precision {
		d.warnf(check, "synchronise both machines' clocks", "about %v from this machine's", skew.Round(precision))
	} else {
		d.okf(check, "within %v of this machine's", 3*precision)
	}
}

func (d *diagnosis) accepts(ctx context.Context, peer *endpoint, offset time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	built, err := d.c.network.propose(peer, d.profile.Chaincode, functions.GetStatus.Call().Invocation)
	if err != nil {
		return false
	}
	var (
		proposal peerpb.Proposal
		header   common.Header
		channel  common.ChannelHeader
	)
	raw, err := unsigned(built)
	if errors.Join(err, proto.Unmarshal(raw, &proposal), proto.Unmarshal(proposal.GetHeader(), &header), proto.Unmarshal(header.GetChannelHeader(), &channel)) != nil {
		return false
	}
	channel.Timestamp = timestamppb.New(time.Now().Add(offset))
	// What was just decoded encodes again.
	header.ChannelHeader, _ = proto.Marshal(&channel)
	proposal.Header, _ = proto.Marshal(&header)
	raw, _ = proto.Marshal(&proposal)
	_, err = peer.process(ctx, raw)
	return err == nil
}
