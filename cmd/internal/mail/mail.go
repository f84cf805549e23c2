// Package mail sends a relay's notices through SMTP. It never sends without TLS.
package mail

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/smtp"
	"net/textproto"
	"slices"
	"strings"
	"time"
)

// A Server is where to send, and as whom.
type Server struct {
	Address        string         // host and port
	Roots          *x509.CertPool // nil for the system's
	User, Password string         // with no user, it does not log in
	From           string
	Site           string // the relay's URL
}

// SendCode asks the owner of an address to confirm it.
func (s Server) SendCode(ctx context.Context, address, code string) error {
	return s.send(ctx, address, "Your code", fmt.Sprintf("To get notices from %s at this address, type this code there:\n\n%s\n\nIf you did not ask for it, do nothing.\n", s.Site, code))
}

// SendNotice says nothing of what has happened, since others may read it.
func (s Server) SendNotice(ctx context.Context, address string) error {
	return s.send(ctx, address, "Please look today", fmt.Sprintf("Something at %s needs your attention. Please open that site today.\n\nThis mail asks for no key, code or passphrase, and neither will any other.\n", s.Site))
}

func (s Server) send(ctx context.Context, to, subject, body string) error {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	connection, err := new(net.Dialer).DialContext(ctx, "tcp", s.Address)
	if err != nil {
		return err
	}
	defer connection.Close()
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	client, err := s.greet(connection)
	if err != nil {
		return fmt.Errorf("the mail server %s: %w", s.Address, err)
	}
	err = s.deliver(client, to, subject, body)
	if refusal := new(textproto.Error); errors.As(err, &refusal) { // whose words may repeat the address
		return fmt.Errorf("the mail server refused a message with the code %d", refusal.Code)
	}
	return err
}

func (s Server) greet(connection net.Conn) (*smtp.Client, error) {
	host, _, _ := net.SplitHostPort(s.Address)
	client, err := smtp.NewClient(connection, host)
	if err != nil {
		return nil, err
	}
	if offered, _ := client.Extension("STARTTLS"); !offered {
		return nil, errors.New("it does not offer STARTTLS")
	}
	if err := client.StartTLS(&tls.Config{ServerName: host, RootCAs: s.Roots, MinVersion: tls.VersionTLS12}); err != nil || s.User == "" {
		return client, err
	}
	if _, mechanisms := client.Extension("AUTH"); !slices.Contains(strings.Fields(mechanisms), "PLAIN") {
		return client, client.Auth(&login{[]string{s.User, s.Password}})
	}
	return client, client.Auth(smtp.PlainAuth("", s.User, s.Password, host))
}

func (s Server) deliver(client *smtp.Client, to, subject, body string) error {
	if err := client.Mail(s.From); err != nil {
		return err
	}
	if err := client.Rcpt(to); err != nil { // which refuses a line break
		return err
	}
	message, err := client.Data()
	if err != nil {
		return err
	}
	domain := s.From[strings.LastIndex(s.From, "@")+1:]
	_, err = fmt.Fprintf(message, "From: %s\nTo: %s\nSubject: %s\nDate: %s\nMessage-ID: <%s@%s>\nAuto-Submitted: auto-generated\nMIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n\n%s",
		s.From, to, subject, time.Now().Format(time.RFC1123Z), rand.Text(), domain, body)
	if err = cmp.Or(err, message.Close()); err == nil {
		_ = client.Quit() // the message is taken
	}
	return err
}

// login is the mechanism LOGIN, for servers that lack PLAIN. It answers two prompts.
type login struct{ answers []string }

func (*login) Start(*smtp.ServerInfo) (string, []byte, error) { return "LOGIN", nil, nil }

func (l *login) Next(_ []byte, more bool) ([]byte, error) {
	if !more {
		return nil, nil
	}
	if len(l.answers) == 0 {
		return nil, errors.New("it asks for more than a name and a password")
	}
	answer := l.answers[0]
	l.answers = l.answers[1:]
	return []byte(answer), nil
}
