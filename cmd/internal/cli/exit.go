package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// Scripts depend on these.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitNoAccess    = 3
	exitIntegrity   = 4
	exitUnavailable = 5
)

type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

type hintedError struct {
	error
	hint string
}

func (e hintedError) Unwrap() error { return e.error }

// hintOn adds advice to an error that has the given code.
func hintOn(err error, code ledger.Code, format string, args ...any) error {
	if ledger.CodeOf(err) != code {
		return err
	}
	return hintedError{err, fmt.Sprintf(format, args...)}
}

func exitCode(err error) int {
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	switch ledger.CodeOf(err) {
	case ledger.ErrForbidden, ledger.ErrNotGranted, ledger.ErrExpired, ledger.ErrRevoked, ledger.ErrErased:
		return exitNoAccess
	case ledger.ErrBadSignature, ledger.ErrBadPoint, ledger.ErrBadControlShard, ledger.ErrBadRotation, ledger.ErrIntegrity:
		return exitIntegrity
	case ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed, ledger.ErrBusy, ledger.ErrTooSoon, ledger.ErrNotReady, ledger.ErrUnavailable, ledger.ErrUnknownOutcome:
		return exitUnavailable
	default:
		return exitFailure
	}
}

func (a *app) exit(command *cobra.Command, err error) int {
	a.bar.clear()
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		a.notef("maskledger: interrupted")
		return exitFailure
	}
	code := exitCode(err)
	if code == exitUsage && !a.started {
		a.notef("maskledger: %s", trusted(err.Error())) // cobra's suggestions take several lines
	} else {
		a.notef("maskledger: %v", err)
	}
	var hinted hintedError
	switch {
	case errors.As(err, &hinted):
		a.notef("hint: %s", hinted.hint)
	case code == exitUsage:
		a.notef("hint: see %s --help", command.CommandPath())
	case errors.Is(err, ledger.ErrUnavailable) && command.Name() != "doctor":
		a.notef("hint: try again, or find the cause with: maskledger doctor")
	}
	return code
}
