package cli

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/skip2/go-qrcode"
	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/cmd/internal/relay"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

type invitationFolder string

func (f *invitationFolder) open() (relay.Folder, error) {
	if given := cmp.Or(string(*f), os.Getenv("MASKLEDGER_INVITATIONS")); given != "" {
		return relay.Folder(absolute(given)), nil
	}
	home, err := os.UserConfigDir()
	if err != nil {
		return "", usagef("pass --invitations FOLDER: there is no home folder to keep them in")
	}
	return relay.Folder(filepath.Join(home, "maskledger", "invitations")), nil
}

func (a *app) withInvitations(f *invitationFolder, s spec, run func(folder relay.Folder, args []string) error) *cobra.Command {
	return a.command(s, func(_ context.Context, args []string) error {
		folder, err := f.open()
		if err != nil {
			return err
		}
		return run(folder, args)
	})
}

func (a *app) invite(f *invitationFolder) *cobra.Command {
	var terms relay.Invitation
	var address, until, picture string
	var megabytes uint32
	command := a.withInvitations(f, spec{
		use: "invite", short: "Make an invitation, as a link and a QR code",
		long:     "The link is shown only now. It opens no record, but whoever has it can store as much\nas it allows. Erasing a record gives no room back.",
		examples: []string{`maskledger relay invite --url https://relay.example.org --label "ward 3" --qr invitation.png`},
	}, func(folder relay.Folder, _ []string) (err error) {
		if address, err = relayAddress(address); err != nil {
			return err
		}
		if terms.Expires, err = text.ParseUntil(until, time.Now()); err != nil {
			return usageError{err}
		}
		terms.MaxBytes = int64(megabytes) * 1e6
		invitation, token, err := folder.Invite(terms)
		if err != nil {
			return err
		}
		link := address + "/#invitation=" + token
		if picture != "" {
			if err := writeQR(picture, link); err != nil {
				_ = folder.Withdraw(invitation.ID) // nobody has seen its token
				return err
			}
		}
		return result(a, struct {
			relay.Invitation
			Link string `json:"link"`
		}{invitation, link}, func() {
			a.printf("%s", link)
			a.notef("Invitation %s lasts until %s.", invitation.ID, when(invitation.Expires))
		})
	})
	flags := command.Flags()
	flags.StringVar(&address, "url", "http://localhost:8470", "the relay's `URL`, as patients reach it")
	flags.StringVar(&terms.Label, "label", "", "a `TEXT` that only \"relay ls\" shows")
	flags.StringVar(&until, "until", fmt.Sprint(relay.UsualDays, "d"), "when it ends: a `DATE`, a time or a duration")
	flags.IntVar(&terms.PerMinute, "per-minute", relay.UsualPerMinute, "allow `N` requests a minute")
	flags.Uint32Var(&megabytes, "megabytes", relay.UsualMegabytes, "allow `N` megabytes to be stored in all")
	flags.StringVar(&picture, "qr", "", "also write the link as a QR code, to a new PNG `FILE`")
	return command
}

func relayAddress(given string) (string, error) {
	base, err := url.Parse(given)
	if err != nil || base.Host == "" || (base.Scheme != "https" && base.Scheme != "http") || len(base.Path) > 1 {
		return "", usagef("--url is where patients reach the relay, with no path, such as https://relay.example.org")
	}
	return base.Scheme + "://" + base.Host, nil
}

func writeQR(path, link string) error {
	png, err := qrcode.Encode(link, qrcode.Medium, 512)
	if err = cmp.Or(err, refuseExisting(path, false)); err != nil {
		return err
	}
	return atomicfile.WriteFile(path, png, 0o600, false)
}

func (a *app) listInvitations(f *invitationFolder) *cobra.Command {
	return a.withInvitations(f, spec{use: "ls", short: "List the invitations, and what each has stored", examples: []string{"maskledger relay ls"}}, func(folder relay.Folder, _ []string) error {
		all, err := folder.List()
		if err != nil {
			return err
		}
		return result(a, all, func() {
			a.table(append([][]string{{"ID", "UNTIL", "STORED", "OF", "LABEL"}}, lists.Map(all, func(i relay.Invitation) []string {
				return []string{i.ID, when(i.Expires), size(i.Stored), size(i.MaxBytes), i.Label}
			})...))
		})
	})
}

func (a *app) withdrawInvitation(f *invitationFolder) *cobra.Command {
	return a.withInvitations(f, spec{
		use: "withdraw ID", short: "End an invitation now", min: 1, max: 1,
		long:     "Its holder's records and grants stay as they are, and their key works with any other.",
		examples: []string{"maskledger relay withdraw 5f0c2a9b7e41d386"},
	}, func(folder relay.Folder, args []string) error {
		if err := folder.Withdraw(args[0]); err != nil {
			return err
		}
		return result(a, map[string]string{"withdrawn": args[0]}, func() { a.notef("Withdrew %s.", args[0]) })
	})
}
