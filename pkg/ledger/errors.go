package ledger

import (
	"errors"
	"fmt"
	"regexp"
)

// A Code names the cause of an error. Codes survive the trip from chaincode to
// caller, so test for one with errors.Is.
type Code string

// The request itself is wrong. Sending it again will not help.
const (
	ErrInvalid    Code = "invalid"
	ErrLimit      Code = "over-limit"
	ErrNotFound   Code = "not-found"
	ErrExists     Code = "already-exists"
	ErrReplayed   Code = "replayed"    // an owner's order whose sequence number is used
	ErrNoStanding Code = "no-standing" // a standing grant is not possible here, but a direct one is
)

// The caller has no access.
const (
	ErrForbidden  Code = "forbidden" // the wrong role, or not the owner
	ErrNotGranted Code = "not-granted"
	ErrExpired    Code = "expired" // the pool has rotated since the grant: ask again
	ErrRevoked    Code = "revoked"
	ErrErased     Code = "erased"
)

// A cryptographic check failed. Something is damaged or someone is lying.
const (
	ErrBadSignature    Code = "bad-signature"
	ErrBadPoint        Code = "bad-point"
	ErrBadControlShard Code = "bad-control-shard"
	ErrBadRotation     Code = "bad-rotation"
	ErrIntegrity       Code = "integrity"
)

// The same request may work later. The SDK retries the first two by itself.
const (
	ErrConflict    Code = "conflict" // another transaction changed what this one read
	ErrStale       Code = "stale"    // the pool has moved on since the caller looked
	ErrBusy        Code = "busy"     // another keeper has the turn
	ErrTooSoon     Code = "too-soon" // the pool's shortest gap has not passed
	ErrNotReady    Code = "not-ready"
	ErrUnavailable Code = "unavailable"
	// ErrUnknownOutcome means that a transaction was sent and no peer could say
	// whether it committed. Look before you repeat it.
	ErrUnknownOutcome Code = "unknown-outcome"
)

func (c Code) Error() string { return string(c) }

// Errorf returns an error with this code. Its text is the message alone.
func (c Code) Errorf(format string, args ...any) error {
	return &codedError{c, fmt.Errorf(format, args...)}
}

type codedError struct {
	code Code
	error
}

func (e *codedError) Unwrap() []error { return []error{e.code, e.error} }

// CodeOf returns the outermost code in err, or "" if it has none.
func CodeOf(err error) Code {
	var code Code
	errors.As(err, &code)
	return code
}

// FormatError writes an error as the chaincode returns it: "[code] message".
func FormatError(err error) string {
	if code := CodeOf(err); code != "" {
		return fmt.Sprintf("[%s] %v", string(code), err)
	}
	return err.Error()
}

var formattedError = regexp.MustCompile(`(?s)^(?:chaincode response \d+, )?\[([a-z-]+)\] (.*)$`)

// ParseError reverses FormatError, with or without the prefix that a peer adds.
func ParseError(message string) error {
	if match := formattedError.FindStringSubmatch(message); match != nil {
		return Code(match[1]).Errorf("%s", match[2])
	}
	return errors.New(message)
}
