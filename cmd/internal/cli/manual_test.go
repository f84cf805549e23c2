package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func allCommands(parent *cobra.Command) (all []*cobra.Command) {
	for _, command := range parent.Commands() {
		all = append(append(all, command), allCommands(command)...)
	}
	return all
}

func TestNoCommandOrFlagIsLost(t *testing.T) {
	root := newApp(nil, io.Discard, io.Discard).root()
	root.InitDefaultCompletionCmd()
	var lines []string
	for _, command := range append(allCommands(root), root) {
		lines = append(lines, command.CommandPath())
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if lines = append(lines, command.CommandPath()+" --"+flag.Name); flag.Shorthand != "" {
				lines = append(lines, command.CommandPath()+" -"+flag.Shorthand)
			}
		})
	}
	testnet.OnlyGrows(t, "testdata/commands.txt", lines)
}

// The second half of docs/cli.md is the commands' own help.
func TestTheManualMatchesTheCommands(t *testing.T) {
	const path, marker = "../../../docs/cli.md", "\n## Commands\n"
	manual := string(must.Get(os.ReadFile(path)))
	want, _, _ := strings.Cut(manual, marker)
	want += marker
	for _, command := range allCommands(newApp(nil, io.Discard, io.Discard).root()) {
		usage := strings.TrimPrefix(command.Parent().CommandPath()+" "+command.Use, "maskledger ")
		want += fmt.Sprintf("\n### `%s`\n\n%s\n\n```\n%s\n", usage, command.Long, command.Example)
		if flags := command.LocalFlags().FlagUsages(); flags != "" {
			want += "\n" + flags
		}
		want += "```\n"
	}
	if testnet.Updating() {
		must.Do(os.WriteFile(path, []byte(want), 0o644))
	} else if manual != want {
		t.Fatal("docs/cli.md is out of date: run this test with MASKLEDGER_UPDATE=1")
	}
}
