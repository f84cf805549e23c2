package deploy

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/text/yamltext"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A setting is one of core.yaml's that no client can see, with the value that a peer takes if it is missing. Fabric's sample file has others.
type setting struct {
	path, stock string
	good        func(value string) bool
	fix, harm   string
}

func atMost(limit time.Duration) func(string) bool {
	return func(value string) bool {
		if _, err := strconv.Atoi(value); err == nil { // a peer reads a bare number as nanoseconds
			value += "ns"
		}
		d, err := time.ParseDuration(value)
		return err == nil && d <= limit
	}
}

// zeroOrAtLeast is for numbers whose 0 means Fabric's default, or no limit.
func zeroOrAtLeast(least int) func(string) bool {
	return func(value string) bool {
		n, err := strconv.Atoi(value)
		return err == nil && (n == 0 || n >= least)
	}
}

func is(want string) func(string) bool {
	return func(value string) bool { return strings.EqualFold(value, want) }
}

var settings = []setting{
	{"peer.gossip.externalEndpoint", "", func(value string) bool { return value != "" }, "an address that other organisations can reach", "they cannot find this peer, so private writes fail"},
	{"peer.gossip.dialTimeout", "3s", atMost(time.Second), "250ms, or a few round trips to the farthest peer", "when another peer dies, each write waits behind several such dials"},
	{"peer.gossip.pvtData.reconciliationEnabled", "false", is("true"), "true", "private data that this peer misses never reaches it"},
	{"peer.gossip.pvtData.reconcileSleepInterval", "1m", atMost(10 * time.Second), "5s", "for that long, this peer cannot serve data that it has missed"},
	{"peer.gossip.pvtData.pullRetryThreshold", "0s", atMost(5 * time.Second), "0s", "a peer that catches up waits that long at each block whose data has been purged"},
	{
		"peer.gossip.pvtData.transientstoreMaxBlockRetention", "20000", zeroOrAtLeast(wire.MinRetention), fmt.Sprint(wire.MinRetention, " or more"),
		"a member may fill so many blocks between two ticks, and then destroy others' records with a transaction that it held back",
	},
	{
		"peer.limits.concurrency.gatewayService", "0", zeroOrAtLeast(500), "500 or more",
		"calls that wait for their commit count against it, as does each agent of an older release, and past it no write gets through",
	},
	{"ledger.pvtdataStore.deprioritizedDataReconcilerInterval", "60m", atMost(5 * time.Minute), "1m", "data that it once failed to fetch is missing for that long"},
	{"ledger.pvtdataStore.purgedKeyAuditLogging", "true", is("false"), "false", "its log keeps the names of purged keys, which tie records to providers"},
}

// CheckPeer reads a peer's core.yaml as the peer would, with the CORE_ variables of this environment above it.
func CheckPeer(path string) (findings []fabric.Finding, err error) {
	content, err := text.ReadFile(path, fabric.MaxProfileSize)
	if err == nil {
		content, err = yamltext.Clean(content)
	}
	var document yaml.Node
	if err == nil {
		err = yaml.Unmarshal([]byte(content), &document)
	}
	if err == nil && (len(document.Content) == 0 || find(document.Content[0], "peer") == nil) {
		err = errors.New("it has no section \"peer\"")
	}
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("%s is not a peer's core.yaml: %w", path, err)
	}
	for _, s := range settings {
		value := os.Getenv("CORE_" + strings.ToUpper(strings.ReplaceAll(s.path, ".", "_")))
		if node := find(document.Content[0], s.path); value == "" && node != nil && node.Tag != "!!null" {
			value = node.Value
		}
		given := value != ""
		value = cmp.Or(value, s.stock)
		finding := fabric.Finding{Check: s.path, Level: fabric.OK, Detail: fmt.Sprintf("is %.80q", value)}
		if !given {
			finding.Detail = fmt.Sprintf("is not set, which a peer reads as %q", value)
		}
		if !s.good(value) {
			finding.Level, finding.Detail, finding.Fix = fabric.Warning, finding.Detail+": "+s.harm, "set it to "+s.fix
		}
		findings = append(findings, finding)
	}
	return findings, nil
}

// find follows a path of keys, in any case.
func find(node *yaml.Node, path string) *yaml.Node {
	key, rest, deeper := strings.Cut(path, ".")
	node = cmp.Or(node.Alias, node)
	for at := 0; at+1 < len(node.Content); at += 2 {
		switch value := node.Content[at+1]; {
		case !strings.EqualFold(node.Content[at].Value, key):
		case deeper:
			return find(value, rest)
		default:
			return cmp.Or(value.Alias, value)
		}
	}
	return nil
}
