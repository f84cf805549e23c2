package cli

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An app is one run of the command.
type app struct {
	stdin  io.Reader
	stdout *stickyWriter
	stderr io.Writer
	bar    *bar

	profilePath, keyPath string
	json                 bool

	started    bool
	client     *client.Client
	connection *fabric.Connection
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	b := &bar{out: stderr, enabled: isTerminal(stderr) && os.Getenv("TERM") != "dumb"}
	return &app{stdin: stdin, stdout: &stickyWriter{out: stdout}, stderr: stderr, bar: b}
}

func (a *app) close() {
	if a.connection != nil {
		_ = a.connection.Close()
	}
}

func (a *app) profileFile() string { return cmp.Or(a.profilePath, os.Getenv("MASKLEDGER_PROFILE")) }
func (a *app) keyFile() string     { return cmp.Or(a.keyPath, os.Getenv("MASKLEDGER_KEY")) }

func (a *app) profile() (*fabric.Profile, error) {
	if a.profileFile() == "" {
		return nil, usagef("no profile: pass --profile FILE or set MASKLEDGER_PROFILE; \"maskledger profile\" makes one")
	}
	profile, err := fabric.LoadProfile(a.profileFile())
	if err != nil {
		return nil, err
	}
	if folder, err := os.UserCacheDir(); err == nil {
		profile.Cache = client.CacheIn(filepath.Join(folder, "maskledger", "notes"))
	}
	return profile, nil
}

func (a *app) connect() (*client.Client, error) {
	if a.client != nil {
		return a.client, nil
	}
	profile, err := a.profile()
	if err == nil {
		a.connection, err = profile.Connect()
	}
	if err != nil {
		return nil, err
	}
	a.client = a.connection.Client
	return a.client, nil
}

func (a *app) seed(ctx context.Context) (crypto.Seed, error) {
	if a.keyFile() == "" {
		return crypto.Seed{}, usagef("no key: pass --key FILE or set MASKLEDGER_KEY; \"maskledger keygen\" makes one")
	}
	return keyfile.Read(a.keyFile(), func() (string, error) { return a.passphrase(ctx, "Passphrase: ") })
}

// A user is the holder of a key file, on a ledger.
type user struct {
	*client.Client
	*client.User
	owner    *client.Owner
	provider *client.Provider
}

func (a *app) user(ctx context.Context) (*user, error) {
	c, err := a.connect()
	if err != nil {
		return nil, err
	}
	seed, err := a.seed(ctx)
	roles := c.User(seed)
	return &user{c, roles, roles.Owner, roles.Provider}, err
}

// asUser adapts a command that needs the ledger and a key.
func (a *app) asUser(run func(ctx context.Context, u *user, args []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		u, err := a.user(ctx)
		if err != nil {
			return err
		}
		return run(ctx, u, args)
	}
}

var idPrefix = regexp.MustCompile(`^[0-9a-fA-F]{1,64}$`)

func resolve(ctx context.Context, c *client.Client, prefix string) (ledger.ID, error) {
	if !idPrefix.MatchString(strings.TrimSpace(prefix)) {
		return ledger.ID{}, notAnID(prefix)
	}
	return c.Resolve(ctx, prefix)
}

func notAnID(given string) error {
	return usagef("%.80q is not a record ID: one has 64 hexadecimal digits, and its first few will do", given)
}

// logger is for the commands that keep running, which show no progress bar.
func (a *app) logger() *slog.Logger {
	a.bar.disable()
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, nil))
	}
	return slog.New(slog.NewTextHandler(a.stderr, nil))
}
