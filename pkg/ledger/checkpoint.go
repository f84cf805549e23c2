package ledger

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
)

// Limits on a checkpoint's parts.
const (
	maxResponse     = 256 << 10
	maxEndorsements = 256
	maxEndorser     = 3 * MaxCertificate
	maxSignature    = 256
)

// A Checkpoint is a Statement as Fabric's peers endorsed it, which is the
// paper's multi-party signature, with an optional proof of work.
type Checkpoint struct {
	Response     []byte        `json:"response"` // Fabric's ProposalResponsePayload
	Endorsements []Endorsement `json:"endorsements"`
	Work         Work          `json:"work"`
}

// An Endorsement is one peer's signature on Response ‖ Endorser.
type Endorsement struct {
	Endorser  []byte `json:"endorser"` // Fabric's SerializedIdentity
	Signature []byte `json:"signature"`
}

// Trust is what a verifier knows beforehand.
type Trust struct {
	// Roots names every endorsing organisation: a checkpoint needs more than half of them.
	Roots Roots
	// Chaincode is checked because peers endorse whatever any chaincode returns.
	Chaincode string
	// Channel, if set, must be the statement's.
	Channel string
	// Revoked holds each organisation's revocation lists, whose signatures the caller has checked.
	Revoked map[string][]*x509.RevocationList
	// PeerUnits gives the OU that marks an organisation's peers, where that is not "peer".
	PeerUnits map[string]string
	// OtherUnits gives the OUs of an organisation's other roles, where those are not "client", "admin" and "orderer". A peer has none of them.
	OtherUnits map[string][]string
	// PeerIssuers gives the one authority that may issue an organisation's peers, where its NodeOUs name one.
	PeerIssuers map[string]*x509.Certificate
	// Names gives organisations' names for people. No check depends on them.
	Names map[string]string
}

// Check is Roots.Verify, and refuses a revoked certificate at any time, since a thief could state an earlier one.
func (t Trust) Check(organisation string, certificate *x509.Certificate, at time.Time) error {
	if t.Revokes(organisation, certificate) {
		return ErrIntegrity.Errorf("%.80q has revoked the certificate of %.80q", organisation, certificate.Subject.CommonName)
	}
	return t.Roots.Verify(organisation, certificate, at)
}

// Revokes reports whether one of the organisation's lists has the certificate.
func (t Trust) Revokes(organisation string, certificate *x509.Certificate) bool {
	named := func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(certificate.SerialNumber) == 0 }
	return slices.ContainsFunc(t.Revoked[organisation], func(list *x509.RevocationList) bool {
		return bytes.Equal(list.RawIssuer, certificate.RawIssuer) && slices.ContainsFunc(list.RevokedCertificateEntries, named)
	})
}

// Attested returns who signed the message, if Check passes their certificate.
func (t Trust) Attested(by *Attestation, message []byte, at time.Time) (Identity, error) {
	identity, certificate, err := by.Signer(message)
	if err == nil {
		err = t.Check(by.Organisation, certificate, at)
	}
	if err != nil {
		return Identity{}, err
	}
	return identity, nil
}

// Statement returns what the checkpoint claims, unverified.
func (c *Checkpoint) Statement() (Statement, error) {
	return ParseStatement(codec.EndorsedResult(c.Response))
}

// Verify checks the endorsements and returns the statement with the
// organisations that signed it. Work.Verify checks the proof of work.
func (c *Checkpoint) Verify(trust Trust) (Statement, []string, error) {
	statement, err := c.Statement()
	switch {
	case err != nil:
		return Statement{}, nil, err
	case trust.Channel != "" && statement.Channel != trust.Channel:
		return Statement{}, nil, ErrIntegrity.Errorf("the checkpoint is of channel %q, not %q", statement.Channel, trust.Channel)
	case statement.Time.IsZero():
		return Statement{}, nil, ErrIntegrity.Errorf("the checkpoint has no time at which to check its certificates")
	}
	signers, err := c.Signers(trust, statement.Time)
	if err != nil {
		return Statement{}, nil, err
	}
	return statement, signers, nil
}

// Signers checks that a majority of the trusted organisations endorsed the chaincode's
// response, whatever that says, with certificates valid at the given time. It returns them.
func (c *Checkpoint) Signers(trust Trust, at time.Time) ([]string, error) {
	// ProposalResponsePayload.extension → ChaincodeAction.chaincode_id → ChaincodeID.name
	if name := string(codec.ProtoField(c.Response, 2, 4, 2)); name != trust.Chaincode {
		return nil, ErrIntegrity.Errorf("the response comes from chaincode %.80q, not %q", name, trust.Chaincode)
	}
	var signers []string
	for _, endorsement := range c.Endorsements {
		organisation := string(codec.ProtoField(endorsement.Endorser, 1))
		if len(trust.Roots[organisation]) == 0 {
			continue // a stranger's word counts for nothing, either way
		}
		if err := endorsement.verify(organisation, c.Response, trust, at); err != nil {
			return nil, err
		}
		signers = append(signers, organisation)
	}
	slices.Sort(signers)
	signers = slices.Compact(signers)
	if need := len(trust.Roots)/2 + 1; len(signers) < need {
		return nil, ErrIntegrity.Errorf("too few endorsers: %d of the %d trusted organisations signed, and it needs %d", len(signers), len(trust.Roots), need)
	}
	return signers, nil
}

func (e Endorsement) verify(organisation string, response []byte, trust Trust, at time.Time) error {
	block, _ := pem.Decode(codec.ProtoField(e.Endorser, 2))
	if block == nil {
		return ErrIntegrity.Errorf("the endorsement of %q has no certificate", organisation)
	}
	certificate, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return ErrIntegrity.Errorf("the endorsement of %q: %w", organisation, err)
	}
	// Without this, any two users of different organisations could forge a checkpoint.
	if !trust.isPeer(organisation, certificate) {
		return ErrIntegrity.Errorf("the endorser %.80q of %q is not a peer", certificate.Subject.CommonName, organisation)
	}
	if !signedBy(certificate, slices.Concat(response, e.Endorser), e.Signature) {
		return ErrBadSignature.Errorf("the endorsement of %q is not valid", organisation)
	}
	return trust.Check(organisation, certificate, at)
}

// isPeer follows Fabric's NodeOUs: an identity has exactly one role, and a role can be tied to one authority.
func (t Trust) isPeer(organisation string, certificate *x509.Certificate) bool {
	units, peer, others := certificate.Subject.OrganizationalUnit, cmp.Or(t.PeerUnits[organisation], "peer"), t.OtherUnits[organisation]
	if len(others) == 0 {
		others = []string{"client", "admin", "orderer"}
	}
	hasOtherRole := slices.ContainsFunc(others, func(other string) bool { return other != peer && slices.Contains(units, other) })
	if hasOtherRole || !slices.Contains(units, peer) {
		return false
	}
	issuer := t.PeerIssuers[organisation]
	return issuer == nil || certificate.CheckSignatureFrom(issuer) == nil
}

// Bytes returns the checkpoint's one encoding.
func (c *Checkpoint) Bytes() []byte {
	m := codec.Message(nil).Bytes(c.Response).Uint(uint64(len(c.Endorsements)))
	for _, e := range c.Endorsements {
		m = m.Bytes(e.Endorser).Bytes(e.Signature)
	}
	return m.Uint(uint64(c.Work.Bits)).Uint(c.Work.Nonce)
}

// ReadCheckpoint decodes one checkpoint. It checks no signature.
func ReadCheckpoint(source io.Reader) (Checkpoint, error) {
	in := codec.NewReader(source)
	c := Checkpoint{Response: in.Bytes(maxResponse)}
	for range in.Uint(maxEndorsements) {
		c.Endorsements = append(c.Endorsements, Endorsement{in.Bytes(maxEndorser), in.Bytes(maxSignature)})
	}
	c.Work = Work{int(in.Uint(MaxWorkBits)), in.Uint(math.MaxUint64)}
	if in.Err() == nil && len(c.Response) == 0 {
		return c, errors.New("it is empty")
	}
	return c, in.Err()
}
