package state

import (
	"bytes"
	"cmp"
	"os"
	"slices"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/pkg/cid"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (tx *Tx) identifyCaller() error {
	identity, err := cid.New(tx.Stub)
	if err != nil {
		return ledger.ErrForbidden.Errorf("unreadable caller: %w", err)
	}
	tx.certificate, _ = identity.GetX509Certificate()
	if tx.certificate == nil {
		return ledger.ErrForbidden.Errorf("the caller has no X.509 certificate")
	}
	tx.Caller.Organisation, _ = identity.GetMSPID()
	tx.Caller.CommonName = tx.certificate.Subject.CommonName
	tx.Admin = slices.Contains(tx.certificate.Subject.OrganizationalUnit, adminUnit(tx.Caller.Organisation))
	return tx.Caller.Check()
}

// adminUnit comes from the server's environment, since chaincode cannot read an MSP's own names for its OUs. It decides only refusals.
func adminUnit(organisation string) string {
	for pair := range strings.SplitSeq(os.Getenv("CHAINCODE_ADMIN_OUS"), ",") {
		if unit, found := strings.CutPrefix(strings.TrimSpace(pair), organisation+"="); found {
			return unit
		}
	}
	return "admin"
}

// RequireMember asks the peer, so the collection's definition is the only list of members.
func (tx *Tx) RequireMember() error {
	_, err := tx.Private.Get(layout.MemberProbeKey)
	return err
}

// RequireAdmin admits a member's admin.
func (tx *Tx) RequireAdmin() error {
	if !tx.Admin {
		return ledger.ErrForbidden.Errorf("%s is not an admin: the certificate lacks OU=%s", tx.Caller.Name(), adminUnit(tx.Caller.Organisation))
	}
	return cmp.Or(tx.RequireMember(), tx.GiveWay()) // all that an admin changes, others read
}

// RequireKeeper admits a member's keeper.
func (tx *Tx) RequireKeeper() error {
	keepers, err := tx.Keepers()
	if err != nil {
		return err
	}
	if !keepers.Has(tx.Caller.Name()) {
		return ledger.ErrForbidden.Errorf("%s is not a keeper", tx.Caller.Name())
	}
	return tx.RequireMember()
}

// Keepers returns every organisation's keepers.
func (tx *Tx) Keepers() (ledger.Keepers, error) {
	keepers, err := LoadOrZero[ledger.Keepers](tx.Public, layout.KeepersKey)
	if keepers == nil {
		keepers = ledger.Keepers{}
	}
	return keepers, err
}

// RequireOwn checks that the caller signed the message, with the certificate that it calls with.
func (tx *Tx) RequireOwn(by *ledger.Attestation, message []byte) error {
	signer, _, err := by.Signer(message)
	if err == nil && (signer != tx.Caller || !bytes.Equal(by.Certificate, tx.certificate.Raw)) {
		err = ledger.ErrForbidden.Errorf("a key is registered only with the caller's own certificate")
	}
	return err
}
