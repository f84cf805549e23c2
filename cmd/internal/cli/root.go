// Package cli is the maskledger command: flags and words, and no protocol logic.
package cli

import (
	"context"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/version"
)

// Main runs the command line and returns its exit code.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait for tidying up
	return newApp(os.Stdin, os.Stdout, os.Stderr).execute(ctx, os.Args[1:])
}

func (a *app) execute(ctx context.Context, args []string) int {
	defer a.close()
	root := a.root()
	root.SetArgs(args)
	command, err := root.ExecuteContextC(client.WithProgress(ctx, a.bar.show))
	if err == nil {
		err = a.stdout.err
	}
	if err != nil && !a.started {
		err = usageError{err}
	}
	return a.exit(command, err)
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "maskledger",
		Short: "Encrypted health records on a ledger that anyone can audit",
		Long: `maskledger stores records encrypted end to end. A grant lets a provider read one
until a date, or until its pool next rotates. Nothing takes back a copy that was made.

Exit codes: 0 done, 1 other failure, 2 usage, 3 no access, 4 an integrity check
failed, 5 unavailable (worth retrying).`,
		Example: examples("export MASKLEDGER_PROFILE=hospital.yaml MASKLEDGER_KEY=my.key", "maskledger keygen -o my.key", "maskledger put results.pdf"),
		Version: version.String(), SilenceUsage: true, SilenceErrors: true,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	flags := root.PersistentFlags()
	flags.StringVar(&a.profilePath, "profile", "", "the profile `FILE` that names the ledger (or MASKLEDGER_PROFILE)")
	flags.StringVar(&a.keyPath, "key", "", "your key `FILE` (or MASKLEDGER_KEY)")
	flags.BoolVar(&a.json, "json", false, "print results as JSON")

	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	group("Records", a.keygen(), a.put(), a.get(), a.ls(), a.show(), a.export(), a.erase(), a.rekey(), a.serve())
	group("Deliveries", a.contact(), a.deposit(), a.retract(), a.address(), a.bridge())
	group("Consent", a.register(), a.providers(), a.team(), a.request(), a.requests(), a.grant(), a.rule(), a.ticket(), a.deny(), a.revoke(), a.release(), a.history(), a.log(), a.agent(), a.endAgain())
	group("Pools", a.pool(), a.rotate(), a.keeper(), a.link(), a.sweep())
	group("Audit", a.audit(), a.checkpoint(), a.verify())
	group("Deployment", a.packageCommand(), a.profileCommand(), a.setup(), a.doctor(), a.blobs(), a.relay())
	root.AddCommand(a.version())
	return root
}

// A spec is the fixed text of a command.
type spec struct {
	use, short, long string
	examples         []string
	min, max         int // arguments; max is -1 for no limit
}

func (a *app) command(s spec, run func(ctx context.Context, args []string) error) *cobra.Command {
	return &cobra.Command{
		Use: s.use, Short: s.short, Long: strings.TrimSpace(s.short + ".\n\n" + s.long), Example: examples(s.examples...),
		Args: func(command *cobra.Command, args []string) error {
			if len(args) > 0 && command.HasSubCommands() {
				return usagef("%s has no command %q", command.CommandPath(), args[0])
			}
			if len(args) < s.min || (s.max >= 0 && len(args) > s.max) {
				return usagef("wrong number of arguments (%d) for: %s", len(args), command.UseLine())
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			a.started = true // cobra's own errors all come before this, and are all about usage
			return run(command.Context(), args)
		},
	}
}

// online is command for those that need the ledger.
func (a *app) online(s spec, run func(ctx context.Context, c *client.Client, args []string) error) *cobra.Command {
	return a.command(s, func(ctx context.Context, args []string) error {
		c, err := a.connect()
		if err != nil {
			return err
		}
		return run(ctx, c, args)
	})
}

// parent is a command that only holds others.
func (a *app) parent(name, short string, children ...*cobra.Command) *cobra.Command {
	command := a.command(spec{use: name, short: short, examples: []string{strings.TrimSpace(children[0].Example)}}, func(context.Context, []string) error {
		return usagef("%s needs a command, such as %q", name, children[0].Name())
	})
	command.AddCommand(children...)
	return command
}

func examples(lines ...string) string { return "  " + strings.Join(lines, "\n  ") }

func require(command *cobra.Command, flag string) *cobra.Command {
	_ = command.MarkFlagRequired(flag) // fails only for a flag that does not exist
	return command
}
