package contract

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/pkg/cid"
	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-contract-api-go/v2/contractapi"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A transaction is one call of a chaincode function.
type transaction struct {
	contractapi.TransactionContext

	stub            shim.ChaincodeStubInterface
	public, private *store
	info            *wire.Info
	now             time.Time // the caller's word; see clock.go

	caller      ledger.Identity
	certificate *x509.Certificate
	admin       bool

	// What never changes is decoded once.
	records map[ledger.ID]*storedRecord
	loose   map[ledger.ID]looseKeys // by batch
	notes   map[string][][]byte     // by their page's key
	known   map[string]*ledger.Pool // and a pool, so that all who change it change one
}

// begin runs before every function.
func (tx *transaction) begin() error {
	tx.stub = tx.GetStub()
	tx.public, tx.private = newStore(tx.stub, ""), newStore(tx.stub, wire.Collection)
	tx.records, tx.loose, tx.notes = map[ledger.ID]*storedRecord{}, map[ledger.ID]looseKeys{}, map[string][][]byte{}
	tx.known = map[string]*ledger.Pool{}
	tx.stub.StartWriteBatch()
	timestamp, err := tx.stub.GetTxTimestamp()
	if err != nil {
		return err
	}
	tx.now = timestamp.AsTime().Truncate(time.Millisecond)
	if err := tx.identifyCaller(); err != nil {
		return named(err)
	}
	if tx.info, err = load[wire.Info](tx.public, infoKey); err != nil {
		return named(err)
	}
	function, _ := tx.stub.GetFunctionAndParameters()
	function = function[strings.LastIndex(function, ":")+1:]
	switch {
	case tx.info == nil && function != "Setup" && function != "GetStatus":
		return named(ledger.ErrNotReady.Errorf("the ledger is not set up yet: an admin must run maskledger setup"))
	case tx.info != nil && tx.info.Format > ledger.Format:
		return named(ledger.ErrInvalid.Errorf("the ledger has format %d, which is newer than this chaincode", tx.info.Format))
	}
	return nil
}

// end runs after a function that succeeded.
func (tx *transaction) end() error {
	if err := tx.expireWithTick(); err != nil {
		return named(err)
	}
	return named(errors.Join(tx.public.flush(), tx.private.flush()))
}

func (tx *transaction) identifyCaller() error {
	identity, err := cid.New(tx.stub)
	if err != nil {
		return ledger.ErrForbidden.Errorf("unreadable caller: %w", err)
	}
	if tx.certificate, _ = identity.GetX509Certificate(); tx.certificate == nil {
		return ledger.ErrForbidden.Errorf("the caller has no X.509 certificate")
	}
	tx.caller.Organisation, _ = identity.GetMSPID()
	tx.caller.CommonName = tx.certificate.Subject.CommonName
	tx.admin = slices.Contains(tx.certificate.Subject.OrganizationalUnit, adminUnit(tx.caller.Organisation))
	return tx.caller.Check()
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

// requireMember asks the peer, so the collection's definition is the only list of members.
func (tx *transaction) requireMember() error {
	_, err := tx.private.get(memberProbeKey)
	return err
}

func (tx *transaction) requireAdmin() error {
	if !tx.admin {
		return ledger.ErrForbidden.Errorf("%s is not an admin: the certificate lacks OU=%s", tx.caller.Name(), adminUnit(tx.caller.Organisation))
	}
	return cmp.Or(tx.requireMember(), tx.giveWay()) // all that an admin changes, others read
}

func (tx *transaction) requireKeeper() error {
	keepers, err := tx.keepers()
	if err != nil {
		return err
	}
	if !keepers.Has(tx.caller.Name()) {
		return ledger.ErrForbidden.Errorf("%s is not a keeper", tx.caller.Name())
	}
	return tx.requireMember()
}

// privateBytes returns the transient input of a member.
func (tx *transaction) privateBytes() ([]byte, error) {
	if err := tx.requireMember(); err != nil {
		return nil, err
	}
	transient, err := tx.stub.GetTransient()
	if err != nil {
		return nil, err
	}
	input := transient[wire.Private]
	if len(input) == 0 {
		return nil, ledger.ErrInvalid.Errorf("the transient field %q is missing", wire.Private)
	}
	if len(input) > wire.MaxArgument {
		return nil, ledger.ErrLimit.Errorf("transient data is at most %d bytes, not %d", wire.MaxArgument, len(input))
	}
	return input, nil
}

func privateInput[T any](tx *transaction) (value T, err error) {
	input, err := tx.privateBytes()
	if err != nil {
		return value, err
	}
	return parse[T](string(input))
}

func privateList[T any](tx *transaction, limit int) ([]T, error) {
	input, err := tx.privateBytes()
	if err != nil {
		return nil, err
	}
	return parseList[T](string(input), limit)
}

func checkCount(count, limit int) error {
	if count < 1 || count > limit {
		return ledger.ErrLimit.Errorf("the count is 1 to %d, not %d", limit, count)
	}
	return nil
}

func encode[T any](value T) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err) // only a time outside the years 0 to 9999 can fail
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

func reply[T any](value T, err error) (string, error) {
	if err != nil {
		return refuse(err)
	}
	return string(encode(value)), nil
}

func refuse(err error) (string, error) { return "", named(err) }

// named puts the error's code in its text, which is all that reaches the caller.
func named(err error) error {
	if err == nil {
		return nil
	}
	return errors.New(ledger.FormatError(err))
}
