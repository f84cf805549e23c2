package cli

import (
	"crypto/x509"
	"fmt"
	"net"
	netmail "net/mail"
	"os"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/cmd/internal/mail"
	"github.com/maskledger/maskledger/cmd/internal/relay"
	"github.com/maskledger/maskledger/internal/text"
)

type mailFlags struct {
	mail.Server
	authority string
}

func (f *mailFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.Address, "smtp", "", "send notices through the mail server at this `HOST:PORT`, with STARTTLS")
	flags.StringVar(&f.From, "smtp-from", "", "the `ADDRESS` that they come from")
	flags.StringVar(&f.User, "smtp-user", "", "log in with this `NAME`, and the password in MASKLEDGER_SMTP_PASSWORD")
	flags.StringVar(&f.authority, "smtp-ca", "", "trust the certificates in this `FILE` for it, and not the system's")
	flags.StringVar(&f.Site, "url", "", "the relay's `URL` as patients reach it, which notices name")
	command.MarkFlagsRequiredTogether("smtp", "smtp-from", "url")
}

// mailer returns nil with no --smtp.
func (f *mailFlags) mailer() (_ relay.Mailer, err error) {
	if f.Address == "" {
		return nil, nil
	}
	if _, _, err := net.SplitHostPort(f.Address); err != nil {
		return nil, usagef("--smtp is a host and a port, such as mail.example.org:587")
	}
	if from, err := netmail.ParseAddress(f.From); err != nil || from.Address != f.From {
		return nil, usagef("--smtp-from is a bare address, such as records@example.org")
	}
	if f.Password = os.Getenv("MASKLEDGER_SMTP_PASSWORD"); f.User != "" && f.Password == "" {
		return nil, usagef("--smtp-user needs its password in MASKLEDGER_SMTP_PASSWORD")
	}
	if f.Site, err = relayAddress(f.Site); err != nil || f.authority == "" {
		return f.Server, err
	}
	certificates, err := text.ReadFile(f.authority, 1<<20)
	if f.Roots = x509.NewCertPool(); err == nil && !f.Roots.AppendCertsFromPEM([]byte(certificates)) {
		err = fmt.Errorf("%s has no certificate in PEM", f.authority)
	}
	return f.Server, err
}
