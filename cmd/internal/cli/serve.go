package cli

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/page/api"
	"github.com/maskledger/maskledger/cmd/internal/page/local"
)

func (a *app) serve() *cobra.Command {
	var listen string
	command := a.online(spec{
		use: "serve", short: "Serve the page to a browser on this machine alone",
		long:     "It prints a link that works once. While it runs it renews grants, as agent does.\nIf the key file does not exist yet, the page helps to make it.",
		examples: []string{"maskledger serve", "maskledger --key my.key serve --listen 127.0.0.1:8080"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		config, err := a.pageConfig(ctx, c)
		if err != nil {
			return err
		}
		address, err := local.Loopback(listen)
		if err != nil {
			return usageError{err}
		}
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return err
		}
		p := local.New(config, listener)
		a.notef("Open this link in your browser. It works once. Stop serving it with Ctrl-C.")
		if err := result(a, map[string]string{"url": p.URL()}, func() { a.printf("%s", p.URL()) }); err != nil {
			return err
		}
		return p.Serve(ctx)
	})
	command.Flags().StringVar(&listen, "listen", "127.0.0.1:0", "a loopback `ADDRESS`; port 0 picks a free one")
	return command
}

func (a *app) pageConfig(ctx context.Context, c *client.Client) (api.Config, error) {
	if a.keyFile() == "" {
		folder, err := os.UserConfigDir()
		if err != nil {
			return api.Config{}, usagef("pass --key FILE: there is no home folder to keep one in")
		}
		a.keyPath = filepath.Join(folder, "maskledger", "maskledger.key")
	}
	config := api.Config{Client: c, KeyPath: absolute(a.keyFile()), Log: a.logger()}
	seed, err := a.seed(ctx)
	if err == nil {
		config.Seed = &seed
	} else if !errors.Is(err, fs.ErrNotExist) {
		return config, err
	}
	return config, nil
}
