// Package deploy writes what Fabric's chaincode lifecycle needs.
package deploy

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
)

// What Fabric's policy parser and its packages allow.
var (
	mspID = regexp.MustCompile(`^[[:alnum:].-]+$`)
	label = regexp.MustCompile(`^[[:alnum:]][[:alnum:]_.+-]*$`)
)

type collection struct {
	Name              string `json:"name"`
	Policy            string `json:"policy"`
	RequiredPeerCount int    `json:"requiredPeerCount"`
	MaxPeerCount      int    `json:"maxPeerCount"`
	BlockToLive       int    `json:"blockToLive"` // 0: it counts blocks, and would destroy the keys of a quiet pool
	MemberOnlyRead    bool   `json:"memberOnlyRead"`
	MemberOnlyWrite   bool   `json:"memberOnlyWrite"`
}

func principalsOf(members []string, role string) (principals []string, err error) {
	for _, member := range members {
		if member = strings.TrimSpace(member); !mspID.MatchString(member) {
			return nil, fmt.Errorf("an MSP ID in a policy has letters, digits, dots and hyphens, unlike %.80q", member)
		}
		principals = append(principals, "'"+member+"."+role+"'")
	}
	slices.Sort(principals)
	if principals = slices.Compact(principals); len(principals) == 0 {
		return nil, errors.New("a collection needs a member")
	}
	return principals, nil
}

// Policy returns the endorsement policy: a majority of the members. The channel's own would count auditors too, who cannot endorse.
func Policy(members []string) ([]byte, error) {
	principals, err := principalsOf(members, "peer")
	return fmt.Appendf(nil, "OutOf(%d, %s)\n", len(principals)/2+1, strings.Join(principals, ", ")), err
}

// Collections returns the collection config for a list of MSP IDs, in any order.
func Collections(members []string) ([]byte, error) {
	principals, err := principalsOf(members, "member")
	if err != nil {
		return nil, err
	}
	encoded, err := json.MarshalIndent([]collection{{
		Name: wire.Collection, Policy: "OR(" + strings.Join(principals, ", ") + ")",
		RequiredPeerCount: min(1, len(principals)-1), MaxPeerCount: 2 * len(principals), MemberOnlyRead: true, MemberOnlyWrite: true,
	}}, "", "  ")
	return append(encoded, '\n'), err
}

// A Service is a chaincode server as a peer reaches it. The certificates and the key are paths.
type Service struct{ Label, Address, RootCert, ClientCert, ClientKey string }

type connection struct {
	Address     string `json:"address"`
	DialTimeout string `json:"dial_timeout"`
	TLS         bool   `json:"tls_required"`
	ClientAuth  bool   `json:"client_auth_required"`
	RootCert    string `json:"root_cert,omitempty"`
	ClientCert  string `json:"client_cert,omitempty"`
	ClientKey   string `json:"client_key,omitempty"`
}

// Package returns a chaincode package of type ccaas. The same input gives the same package ID.
func (s Service) Package() ([]byte, error) {
	if _, _, err := net.SplitHostPort(s.Address); err != nil {
		return nil, fmt.Errorf("the chaincode's address is host:port, not %.80q", s.Address)
	}
	if !label.MatchString(s.Label) {
		return nil, fmt.Errorf("a label has letters, digits and _.+-, unlike %.80q", s.Label)
	}
	if s.ClientCert != "" && s.RootCert == "" {
		return nil, errors.New("a TLS client certificate needs the server's root certificate too")
	}
	c := connection{Address: s.Address, DialTimeout: "3s", TLS: s.RootCert != "", ClientAuth: s.ClientCert != ""}
	if err := errors.Join(readPEM(&c.RootCert, s.RootCert), readPEM(&c.ClientCert, s.ClientCert), readPEM(&c.ClientKey, s.ClientKey)); err != nil {
		return nil, err
	}
	connectionJSON, errConnection := json.Marshal(c)
	metadata, errMetadata := json.Marshal(map[string]string{"type": "ccaas", "label": s.Label})
	code, errCode := archive(entry{"connection.json", connectionJSON})
	whole, err := archive(entry{"metadata.json", metadata}, entry{"code.tar.gz", code})
	return whole, errors.Join(errConnection, errMetadata, errCode, err)
}

func readPEM(into *string, path string) (err error) {
	if path == "" {
		return nil
	}
	if *into, err = text.ReadFile(path, 1<<20); err == nil && !strings.Contains(*into, "-----BEGIN ") {
		err = fmt.Errorf("%s is not a PEM file", path)
	}
	return err
}

type entry struct {
	name    string
	content []byte
}

func archive(entries ...entry) ([]byte, error) {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	files := tar.NewWriter(compressed)
	for _, e := range entries {
		if err := files.WriteHeader(&tar.Header{Name: e.name, Mode: 0o644, Size: int64(len(e.content))}); err != nil {
			return nil, err
		}
		if _, err := files.Write(e.content); err != nil {
			return nil, err
		}
	}
	err := errors.Join(files.Close(), compressed.Close())
	return out.Bytes(), err
}
