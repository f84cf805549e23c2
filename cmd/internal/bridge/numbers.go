package bridge

import (
	"slices"
	"strings"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// Authorities say which of the assigning authorities that senders name are this hospital's. With none, a message's first identifier is a bare number.
type Authorities struct {
	ours []authority // the first that a message has counts
	bare string      // the one that an identifier with none means
}

type authority struct{ name, system string }

// ParseAuthorities takes settings such as NAME, whose numbers are NAME|VALUE; NAME=SYSTEM; or NAME=, whose numbers are bare.
func ParseAuthorities(settings []string, bare string) (a Authorities, _ error) {
	for _, setting := range settings {
		name, system, mapped := strings.Cut(setting, "=")
		if !mapped {
			system = name
		}
		if name == "" || strings.Contains(system, "|") {
			return a, ledger.ErrInvalid.Errorf("an authority is NAME, NAME=SYSTEM or NAME=, and not %.80q", setting)
		}
		a.ours = append(a.ours, authority{withoutScheme(name), system})
	}
	if a.bare = withoutScheme(bare); bare != "" && !slices.ContainsFunc(a.ours, func(own authority) bool { return own.name == a.bare }) {
		return a, ledger.ErrInvalid.Errorf("a bare number must mean one of the hospital's own authorities, and %.80q is none", bare)
	}
	return a, nil
}

// withoutScheme makes an OID the same in FHIR as in HL7 v2 and DICOM.
func withoutScheme(name string) string {
	return strings.TrimPrefix(strings.TrimSpace(name), "urn:oid:")
}

// systemOf returns "" for an authority whose numbers are bare.
func (a Authorities) systemOf(name string) (system string, isOurs bool) {
	for _, own := range a.ours {
		if own.name == withoutScheme(name) {
			return own.system, true
		}
	}
	return "", false
}

// An identifier is a patient's, as a sender wrote it. Its authority may go by several names.
type identifier struct {
	value string
	names []string
	// isMinor is true of one that is not the number of their record today, such as an account's, or an old one.
	isMinor bool
}

func isMajor(id identifier) bool { return !id.isMinor }

func (id identifier) isBare() bool { return strings.Join(id.names, "") == "" }

func (a Authorities) assigns(own authority, id identifier) bool {
	if id.isBare() {
		return own.name == a.bare
	}
	return slices.ContainsFunc(id.names, func(name string) bool { return withoutScheme(name) == own.name })
}

// numberOf chooses among the identifiers of one patient.
func (a Authorities) numberOf(identifiers []identifier) (string, error) {
	identifiers = slices.DeleteFunc(slices.Clone(identifiers), func(id identifier) bool { return strings.TrimSpace(id.value) == "" })
	if len(a.ours) == 0 && len(identifiers) > 0 {
		return joinNumber("", identifiers[0].value)
	}
	if slices.ContainsFunc(identifiers, isMajor) { // a social security number seldom names its authority
		identifiers = slices.DeleteFunc(identifiers, func(id identifier) bool { return id.isMinor && id.isBare() })
	}
	for _, own := range a.ours {
		assigned := slices.DeleteFunc(slices.Clone(identifiers), func(id identifier) bool { return !a.assigns(own, id) })
		if slices.ContainsFunc(assigned, isMajor) {
			assigned = slices.DeleteFunc(assigned, func(id identifier) bool { return id.isMinor })
		}
		if slices.ContainsFunc(assigned, func(id identifier) bool { return id.value != assigned[0].value }) {
			return "", errTwoPatients
		}
		if len(assigned) > 0 {
			return joinNumber(own.system, assigned[0].value)
		}
	}
	return "", errNoNumber
}

// numberIssued is numberOf for one value, whose authority has these names.
func (a Authorities) numberIssued(value string, names ...string) (string, error) {
	return a.numberOf([]identifier{{value: value, names: names}})
}

func joinNumber(system, value string) (string, error) {
	switch value = strings.TrimSpace(value); {
	case system != "":
		return system + "|" + value, nil
	case strings.Contains(value, "|"): // it would pass for another system's number
		return "", errNoNumber
	}
	return value, nil
}

// splitNumber returns no system for a bare number.
func splitNumber(number string) (system, value string) {
	if system, value, has := strings.Cut(number, "|"); has {
		return system, value
	}
	return "", number
}
