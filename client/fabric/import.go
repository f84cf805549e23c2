package fabric

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/text/yamltext"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ProfileFromEnvironment returns what the peer command's CORE_PEER_* variables say. It may be incomplete.
func ProfileFromEnvironment() *Profile {
	path := func(name string) string {
		value := os.Getenv(name)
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
	Peers map[string]connectionPeer
}

type connectionPeer struct {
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

func (c connectionPeer) authority(p *Profile) (pem string, err error) {
	pem = unwrapPEM(c.TLSCACerts.PEM.Value)
	for _, item := range c.TLSCACerts.PEM.Content {
		pem += unwrapPEM(item.Value) + "\n"
	}
	if pem != "" || c.TLSCACerts.Path == "" {
		return pem, nil
	}
	path := variable.ReplaceAllStringFunc(c.TLSCACerts.Path, func(written string) string {
		value := os.Getenv(written[2 : len(written)-1])
		if value == "" {
			err = fmt.Errorf("a path has %s, which is not set in the environment", written)
		}
		return value
	})
	return p.resolve(path), err
}

var variable = regexp.MustCompile(`\$\{\w+\}`)

// caliperNetwork is Caliper's network configuration, which points to a connection profile.
type caliperNetwork struct {
	Channels []struct {
		Name string `yaml:"channelName"`
	}
	Organizations []struct {
		Connection struct{ Path string } `yaml:"connectionProfile"`
	}
}

// ProfileFromConnection returns what a Fabric connection profile, in JSON or
// YAML, says: the organisation, the peers with its own first, and the channel if it has only one.
// Of Caliper's network configuration, it reads the first organisation's connection profile.
func ProfileFromConnection(path string) (*Profile, error) { return readConnection(path, true) }

func readConnection(path string, follow bool) (*Profile, error) {
	content, err := text.ReadFile(path, MaxProfileSize)
	if err != nil {
		return nil, fmt.Errorf("cannot read the connection profile: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	var caliper caliperNetwork
	if plain, err := yamltext.Clean(content); follow && err == nil && yaml.Unmarshal([]byte(plain), &caliper) == nil && len(caliper.Organizations) > 0 {
		own := caliper.Organizations[0]
		if own.Connection.Path == "" {
			return nil, ledger.ErrInvalid.Errorf("%s names no connectionProfile for its first organisation: pass --peer and --tls-ca", path)
		}
		target := own.Connection.Path // from Caliper's workspace, which is usually the working folder
		if _, err := os.Stat(target); err != nil {
			target = (&Profile{Dir: dir}).resolve(target)
		}
		p, err := readConnection(target, false)
		if err == nil && len(caliper.Channels) == 1 {
			p.Channel = caliper.Channels[0].Name
		}
		return p, err
	}
	p, err := parseConnection(content, dir)
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("connection profile %s: %w", path, err)
	}
	return p, nil
}

func parseConnection(content, dir string) (*Profile, error) {
	content, err := yamltext.Clean(content)
	if err != nil {
		return nil, err
	}
	var source connectionProfile
	if err := yaml.Unmarshal([]byte(content), &source); err != nil {
		return nil, fmt.Errorf("%w; peers, organizations and channels are each a mapping by name", yamltext.Explain(err))
	}
	fallback := source.Peers["_default"] // the Go SDK's settings for every peer, which also ignores the case of names
	delete(source.Peers, "_default")
	delete(source.Channels, "_default")
	own := named(source.Organizations, cmp.Or(source.Client.Organization, soleKey(source.Organizations)))
	p := &Profile{MSPID: strings.TrimSpace(own.MSPID), Channel: soleKey(source.Channels), Dir: dir}
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(source.Peers)), func(name string) bool {
		return slices.ContainsFunc(own.Peers, func(ours string) bool { return strings.EqualFold(ours, name) })
	})
	for _, name := range slices.Concat(own.Peers, others) {
		peer := named(source.Peers, name)
		address, secure := strings.CutPrefix(peer.URL, "grpcs://")
		if !secure && (address == "" || strings.Contains(address, "://")) {
			return nil, fmt.Errorf("peer %q needs a url that starts with grpcs://", name)
		}
		authority, err := peer.authority(p)
		if authority == "" {
			authority, err = fallback.authority(p)
		}
		if err != nil {
			return nil, err
		}
		p.Peers = append(p.Peers, Peer{address, authority, cmp.Or(peer.GRPCOptions.Target, peer.GRPCOptions.Hostname, fallback.GRPCOptions.Target)})
	}
	if len(p.Peers) == 0 {
		return nil, fmt.Errorf("it has no %q", "peers")
	}
	return p, nil
}

func named[V any](m map[string]V, name string) V {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if _, exact := m[name]; !exact && strings.EqualFold(key, name) {
			return m[key]
		}
	}
	return m[name]
}

func soleKey[V any](m map[string]V) string {
	if keys := slices.Collect(maps.Keys(m)); len(keys) == 1 {
		return keys[0]
	}
	return ""
}
