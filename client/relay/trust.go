package relay

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ClaimedTrust returns the organisations that the relay itself names. Use them
// only if their Fingerprint is one that you have from elsewhere, or from before.
func (r *Relay) ClaimedTrust() (ledger.Trust, error) {
	trust := ledger.Trust{
		Channel: r.welcome.Channel, Chaincode: r.welcome.Chaincode,
		Roots: ledger.Roots{}, Revoked: map[string][]*x509.RevocationList{}, PeerUnits: map[string]string{},
		OtherUnits: map[string][]string{}, PeerIssuers: map[string]*x509.Certificate{}, Names: map[string]string{},
	}
	if len(r.welcome.Organisations) < 2 || trust.Channel == "" {
		return ledger.Trust{}, ledger.ErrIntegrity.Errorf("the relay names no channel or fewer than two organisations, so nothing could check its word")
	}
	for name, authorities := range r.welcome.Organisations {
		roots, err := x509.ParseCertificates(slices.Concat(authorities.Roots...))
		if err != nil {
			return ledger.Trust{}, ledger.ErrIntegrity.Errorf("the relay sent a malformed root of %.80q: %w", name, err)
		}
		trust.Roots[name], trust.PeerUnits[name] = roots, authorities.PeerUnit
		trust.OtherUnits[name] = authorities.OtherUnits
		if authorities.Name != "" {
			trust.Names[name] = authorities.Name
		}
		if issuer, err := x509.ParseCertificate(authorities.PeerIssuer); err == nil {
			trust.PeerIssuers[name] = issuer
		}
		for _, der := range authorities.Revoked {
			// A forged list could strike out the honest stewards.
			if list, err := x509.ParseRevocationList(der); err == nil && wire.SignedByOneOf(list, roots) {
				trust.Revoked[name] = append(trust.Revoked[name], list)
			}
		}
	}
	return trust, nil
}

// Fingerprint returns 128 bits that stand for a trust, for people to compare. What only narrows
// a trust is not part of it: revocation lists, the other roles' OUs, and the peers' issuers. Nor are names for people.
func Fingerprint(trust ledger.Trust) string {
	m := codec.New("trust", ledger.Hash{}).String(trust.Channel).String(trust.Chaincode)
	for _, name := range slices.Sorted(maps.Keys(trust.Roots)) {
		roots := lists.Map(trust.Roots[name], func(root *x509.Certificate) []byte { return root.Raw })
		slices.SortFunc(roots, bytes.Compare)
		m = m.String(name).String(cmp.Or(trust.PeerUnits[name], "peer")).Bytes(slices.Concat(slices.CompactFunc(roots, bytes.Equal)...))
	}
	sum := m.Hash()
	return strings.Join(lists.Map(slices.Collect(slices.Chunk(sum[:16], 2)), func(pair []byte) string { return fmt.Sprintf("%X", pair) }), "-")
}
