package fabric

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ProfileFromEnvironment returns what the peer command's CORE_PEER_* variables say. It may be incomplete.
func ProfileFromEnvironment() *Profile {
	path := func(variable string) string {
		value := os.Getenv(variable)
		if value != "" && !filepath.IsAbs(value) { // as the peer command reads them
			value, _ = filepath.Abs(filepath.Join(os.Getenv("FABRIC_CFG_PATH"), value))
		}
		return value
	}
	p := &Profile{
		MSPID: os.Getenv("CORE_PEER_LOCALMSPID"), MSPDir: path("CORE_PEER_MSPCONFIGPATH"),
		ClientCert: path("CORE_PEER_TLS_CLIENTCERT_FILE"), ClientKey: path("CORE_PEER_TLS_CLIENTKEY_FILE"),
	}
	if address := os.Getenv("CORE_PEER_ADDRESS"); address != "" {
		p.Peers = []Peer{{address, path("CORE_PEER_TLS_ROOTCERT_FILE"), os.Getenv("CORE_PEER_TLS_SERVERHOSTOVERRIDE")}}
	}
	return p
}

// connectionProfile is the part of Fabric's common connection profile that matters here.
type connectionProfile struct {
	Client        struct{ Organization string }
	Channels      map[string]yaml.Node
	Organizations map[string]struct {
		MSPID string `yaml:"mspid"`
		Peers []string
	}
	Peers map[string]struct {
		URL        string
		TLSCACerts struct {
			Path string
			PEM  yaml.Node // one text, or a list of them
		} `yaml:"tlsCACerts"`
		GRPCOptions struct {
			Target   string `yaml:"ssl-target-name-override"`
			Hostname string `yaml:"hostnameOverride"`
		} `yaml:"grpcOptions"`
	}
}

// ProfileFromConnection returns what a Fabric connection profile, in JSON or
// YAML, says: the organisation, the peers with its own first, and the channel if it has only one.
func ProfileFromConnection(path string) (*Profile, error) {
	content, err := text.ReadFile(path, MaxProfileSize)
	if err != nil {
		return nil, fmt.Errorf("cannot read the connection profile: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	p, err := parseConnection(content, dir)
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("connection profile %s: %w", path, err)
	}
	return p, nil
}

func parseConnection(content, dir string) (*Profile, error) {
	content, err := text.AsYAML(content)
	if err != nil {
		return nil, err
	}
	var source connectionProfile
	if err := yaml.Unmarshal([]byte(content), &source); err != nil {
		return nil, text.ExplainYAML(err)
	}
	own := source.Organizations[cmp.Or(source.Client.Organization, soleKey(source.Organizations))]
	p := &Profile{MSPID: strings.TrimSpace(own.MSPID), Channel: soleKey(source.Channels), Dir: dir}
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(source.Peers)), func(name string) bool { return slices.Contains(own.Peers, name) })
	for _, name := range slices.Concat(own.Peers, others) {
		peer := source.Peers[name]
		address, secure := strings.CutPrefix(peer.URL, "grpcs://")
		if !secure && (address == "" || strings.Contains(address, "://")) {
			return nil, fmt.Errorf("peer %q needs a url that starts with grpcs://", name)
		}
		authority := peer.TLSCACerts.PEM.Value
		for _, item := range peer.TLSCACerts.PEM.Content {
			authority += item.Value + "\n"
		}
		if authority == "" && peer.TLSCACerts.Path != "" {
			authority = p.resolve(peer.TLSCACerts.Path)
		}
		p.Peers = append(p.Peers, Peer{address, authority, cmp.Or(peer.GRPCOptions.Target, peer.GRPCOptions.Hostname)})
	}
	if len(p.Peers) == 0 {
		return nil, fmt.Errorf("it has no %q", "peers")
	}
	return p, nil
}

func soleKey[V any](m map[string]V) string {
	if keys := slices.Collect(maps.Keys(m)); len(keys) == 1 {
		return keys[0]
	}
	return ""
}
