package bridge

import (
	"errors"
	"io/fs"
	"net/http"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A refusal's cause is our own fixed text, so it may be logged. Its detail is for the caller alone.
type refusal struct {
	status int // HTTP's, from which the other protocols take theirs
	cause  string
	detail string
}

func (r *refusal) Error() string {
	if r.detail == "" {
		return r.cause
	}
	return r.cause + ": " + r.detail
}

func (r *refusal) with(detail string) *refusal { return &refusal{r.status, r.cause, detail} }

// passing means that the same request may work later.
func (r *refusal) passing() bool { return r.status == http.StatusServiceUnavailable }

func malformed(cause string) *refusal { return &refusal{status: http.StatusBadRequest, cause: cause} }
func unprocessable(cause string) *refusal {
	return &refusal{status: http.StatusUnprocessableEntity, cause: cause}
}
func unsupported(cause string) *refusal {
	return &refusal{status: http.StatusUnsupportedMediaType, cause: cause}
}
func tooLarge(cause string) *refusal {
	return &refusal{status: http.StatusRequestEntityTooLarge, cause: cause}
}
func unavailable(cause string) *refusal {
	return &refusal{status: http.StatusServiceUnavailable, cause: cause}
}

var (
	errNoNumber     = unprocessable("it has no patient number of this hospital's")
	errTwoPatients  = unprocessable("it names more than one patient")
	errNoContact    = unprocessable("its patient number has no contact that is connected")
	errOtherContact = unprocessable("the contact that it was accepted for is not known to be the one that the number has now")
	errBirthDate    = unprocessable("its birth date is not the one that the contact was offered for")
	errTest         = unprocessable("it is marked as a test, and the bridge runs without --allow-tests")
	errNotKept      = unavailable("the bridge cannot use its disk")
	errNotFound     = &refusal{status: http.StatusNotFound, cause: "no patient shares that with this provider now"}
	errGone         = &refusal{status: http.StatusGone, cause: "its sender has retracted that"}
	errParameter    = malformed("a search parameter is not supported, or its value is malformed")
)

func refusalOf(err error) *refusal {
	if known := new(refusal); errors.As(err, &known) {
		return known
	}
	switch code := ledger.CodeOf(err); {
	case errors.Is(err, client.ErrNoContact):
		return errNoContact
	case errors.Is(err, client.ErrBirthDate):
		return errBirthDate
	case errors.Is(err, client.ErrStockEmpty):
		return unavailable("the patient's stock of addresses is empty until their next visit")
	case errors.Is(err, client.ErrRetracted):
		return errGone
	case errors.Is(err, client.ErrTooFewStewards):
		return unavailable("too few stewards answered the claim")
	case code == "" && errors.As(err, new(*fs.PathError)):
		return errNotKept
	case code == ledger.ErrRevoked || code == ledger.ErrExpired || code == ledger.ErrErased || code == ledger.ErrNotGranted:
		return errNotFound
	case code == "" || code == ledger.ErrUnavailable:
		return unavailable("the ledger or its blob store cannot be reached")
	default: // a lying peer can bring about any code, so none gives an item up
		return unavailable("the ledger answers " + string(code))
	}
}
