package fabric

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/text/yamltext"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Trust returns what the profile takes on trust. It needs no private key and no network.
func (p *Profile) Trust() (ledger.Trust, error) {
	sources := p.Organisations
	if _, err := readWallet(p.resolve(p.MSPDir)); len(sources) == 0 && err == nil {
		return ledger.Trust{}, ledger.ErrInvalid.Errorf("a wallet's file holds no root certificate: name each organisation's, with --root or under \"organisations\"")
	} else if len(sources) == 0 {
		sources = map[string]string{p.MSPID: p.MSPDir}
	}
	trust := ledger.Trust{Roots: ledger.Roots{}, Chaincode: p.Chaincode, Channel: p.Channel, Revoked: map[string][]*x509.RevocationList{}}
	trust.PeerUnits, trust.OtherUnits, trust.PeerIssuers = map[string]string{}, map[string][]string{}, map[string]*x509.Certificate{}
	for organisation, source := range sources {
		source = p.resolve(source)
		roots, err := ReadRoots(source)
		if err != nil {
			return trust, fmt.Errorf("the root certificates of %s: %w", organisation, err)
		}
		var errLists error
		trust.Revoked[organisation], errLists = readRevocations(filepath.Join(source, "crls"), roots)
		if err := cmp.Or(errLists, readRoles(&trust, organisation, source)); err != nil {
			return trust, ledger.ErrInvalid.Errorf("the MSP folder of %s: %w", organisation, err)
		}
		trust.Roots[organisation] = slices.DeleteFunc(roots, func(ca *x509.Certificate) bool { return trust.Revokes(organisation, ca) })
	}
	var err error
	trust.Names, err = readNames(p.resolve(namesFile))
	return trust, err
}

// readRevocations refuses a file that it cannot use, which would otherwise revoke nothing in silence.
func readRevocations(dir string, authorities []*x509.Certificate) (all []*x509.RevocationList, err error) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if info, err := os.Stat(path); err == nil && (info.IsDir() || info.Size() == 0 || strings.HasPrefix(entry.Name(), ".")) {
			continue
		}
		blocks, err := readPEM(path)
		if err == nil && len(blocks) == 0 {
			err = errors.New("it holds no PEM revocation list")
		}
		for i := 0; i < len(blocks) && err == nil; i++ {
			var list *x509.RevocationList
			list, err = x509.ParseRevocationList(blocks[i].Bytes)
			if all = append(all, list); err == nil && !wire.SignedByOneOf(list, authorities) {
				err = errors.New("none of the folder's authorities signed it")
			}
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return all, nil
}

// A nodeRole is one entry of an MSP's NodeOUs.
type nodeRole struct {
	Unit        string `yaml:"OrganizationalUnitIdentifier"`
	Certificate string `yaml:"Certificate"`
}

// readRoles adds what an MSP folder's config.yaml says about who is a peer.
func readRoles(trust *ledger.Trust, organisation, dir string) error {
	path := filepath.Join(dir, "config.yaml")
	if _, err := os.Stat(path); err != nil {
		return nil
	}
	var config struct {
		NodeOUs struct {
			Peer    nodeRole `yaml:"PeerOUIdentifier"`
			Client  nodeRole `yaml:"ClientOUIdentifier"`
			Admin   nodeRole `yaml:"AdminOUIdentifier"`
			Orderer nodeRole `yaml:"OrdererOUIdentifier"`
		} `yaml:"NodeOUs"`
	}
	content, err := text.ReadFile(path, MaxProfileSize)
	if err == nil {
		content, err = yamltext.Clean(content)
	}
	if err == nil && yaml.Unmarshal([]byte(content), &config) != nil {
		err = errors.New("it is not an MSP's configuration")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	roles := config.NodeOUs
	trust.PeerUnits[organisation] = roles.Peer.Unit
	for _, other := range []nodeRole{roles.Client, roles.Admin, roles.Orderer} {
		if other.Unit != "" {
			trust.OtherUnits[organisation] = append(trust.OtherUnits[organisation], other.Unit)
		}
	}
	// Fabric too ties the role to no authority if it cannot read that file.
	if issuers, err := readCertificates(filepath.Join(dir, roles.Peer.Certificate)); err == nil && roles.Peer.Certificate != "" {
		trust.PeerIssuers[organisation] = issuers[0]
	}
	return nil
}
