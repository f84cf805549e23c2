package fabric

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/text/yamltext"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxProfileSize is the most that a profile, or a file that it names, may hold.
const MaxProfileSize = 1 << 20

// A Profile says which ledger to reach, and as whom.
type Profile struct {
	Channel   string `yaml:"channel"`
	Chaincode string `yaml:"chaincode"`
	MSPID     string `yaml:"msp_id"`
	MSPDir    string `yaml:"msp_dir"` // or a wallet's identity file
	Peers     []Peer `yaml:"peers"`   // in order of preference
	// Discovery, unless it is false, finds the other organisations' peers when only one is listed.
	Discovery *bool `yaml:"discovery,omitempty"`
	// Relay is an invitation. It stands in place of an identity, peers and a blob store, and needs Organisations.
	Relay string `yaml:"relay,omitempty"`
	// ClientCert and ClientKey are for peers that require mutual TLS.
	ClientCert string `yaml:"tls_client_cert,omitempty"`
	ClientKey  string `yaml:"tls_client_key,omitempty"`
	// HSMLibrary and HSMToken name a PKCS#11 library and a token's label, which hold the key in place of the MSP
	// folder. They need the build tag pkcs11, and the PIN in MASKLEDGER_HSM_PIN.
	HSMLibrary string `yaml:"hsm_library,omitempty"`
	HSMToken   string `yaml:"hsm_token,omitempty"`
	Blobs      string `yaml:"blobs,omitempty"` // see package blobstore
	// Organisations gives each endorsing organisation's authorities, by MSP ID, as
	// an MSP folder or a PEM file. If it is empty, only the profile's own is trusted.
	Organisations map[string]string `yaml:"organisations,omitempty"`

	// Dir is where relative paths start.
	Dir string `yaml:"-"`
	// Cache becomes the client's. It also keeps the discovered peers, for a start while the listed one is down.
	Cache client.Cache `yaml:"-"`
}

// A Peer is a gateway to the network.
type Peer struct {
	Address    string `yaml:"address"`
	TLSCA      string `yaml:"tls_ca"` // a path, or the PEM text itself
	ServerName string `yaml:"server_name,omitempty"`
}

// LoadProfile reads a profile in YAML or JSON.
func LoadProfile(path string) (*Profile, error) {
	content, err := text.ReadFile(path, MaxProfileSize)
	if err != nil {
		return nil, fmt.Errorf("cannot read the profile: %w", err)
	}
	profile, err := parseProfile(content)
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("profile %s: %w", path, err)
	}
	profile.Dir, err = filepath.Abs(filepath.Dir(path))
	return profile, err
}

var (
	unknownField = regexp.MustCompile(`field (.*) not found in type fabric\.(\w+)`)
	knownFields  = map[string]string{
		"Profile": "channel, chaincode, msp_id, msp_dir, peers, discovery, relay, tls_client_cert, tls_client_key, hsm_library, hsm_token, blobs and organisations",
		"Peer":    "address, tls_ca and server_name",
	}
)

func parseProfile(content string) (*Profile, error) {
	content, err := yamltext.Clean(content)
	if err != nil {
		return nil, err
	}
	p, decoder := new(Profile), yaml.NewDecoder(strings.NewReader(content))
	decoder.KnownFields(true)
	err = decoder.Decode(p)
	if typeErr := new(yaml.TypeError); errors.As(err, &typeErr) {
		first := yamltext.Explain(err).Error()
		if match := unknownField.FindStringSubmatch(first); match != nil {
			first = strings.Replace(first, match[0], fmt.Sprintf("unknown field %.40q; the fields are %s", match[1], knownFields[match[2]]), 1)
		}
		return nil, errors.New(first)
	} else if errors.Is(err, io.EOF) {
		return nil, errors.New(`it is empty; "maskledger profile" makes one`)
	} else if err != nil {
		return nil, yamltext.Explain(err)
	}
	if second := new(Profile); decoder.Decode(second) == nil && second.Channel != "" {
		return nil, errors.New("it holds more than one YAML document")
	}
	return p, p.check()
}

func (p *Profile) check() error {
	required := [][2]string{{"channel", p.Channel}, {"chaincode", p.Chaincode}}
	if p.Relay == "" {
		required = append(required, [2]string{"msp_id", p.MSPID}, [2]string{"msp_dir", p.MSPDir})
	}
	for _, field := range required {
		if field[1] == "" {
			return fmt.Errorf("the field %q is missing", field[0])
		}
	}
	if lower := strings.ToLower(p.Channel); lower != p.Channel {
		return fmt.Errorf("a channel's name has no capital letters; did you mean %.80q?", lower)
	}
	if p.Relay != "" {
		return p.checkRelayed()
	}
	if (p.HSMLibrary == "") != (p.HSMToken == "") {
		return errors.New("an HSM needs both \"hsm_library\" and \"hsm_token\"")
	}
	if len(p.Peers) == 0 || len(p.Peers) > maxPeers {
		return fmt.Errorf("the field \"peers\" lists 1 to %d peers, not %d", maxPeers, len(p.Peers))
	}
	for _, peer := range p.Peers {
		if _, port, err := net.SplitHostPort(peer.Address); err != nil || port == "" {
			return fmt.Errorf("a peer's \"address\" is host:port, not %.80q", peer.Address)
		}
		if peer.TLSCA == "" {
			return fmt.Errorf("peer %s lacks the field \"tls_ca\"", peer.Address)
		}
	}
	if (p.ClientCert == "") != (p.ClientKey == "") {
		return errors.New("mutual TLS needs both \"tls_client_cert\" and \"tls_client_key\"")
	}
	return nil
}

const maxPeers = 32

// Marshal returns the profile as YAML.
func (p *Profile) Marshal() ([]byte, error) {
	if err := p.check(); err != nil {
		return nil, ledger.ErrInvalid.Errorf("the profile is incomplete: %w", err)
	}
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(p), encoder.Close())
	return unsetForRelay.ReplaceAll(out.Bytes(), nil), err
}

var unsetForRelay = regexp.MustCompile(`(?m)^(msp_id: ""|msp_dir: ""|peers: \[\])\n`)

func (p *Profile) resolve(path string) string {
	if rest, found := strings.CutPrefix(path, "~/"); found {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if unwrapped := unwrapPEM(path); isPEM(unwrapped) {
		return unwrapped
	}
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(p.Dir, path)
}
