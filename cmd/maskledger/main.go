// Command maskledger stores, shares and audits encrypted records on a Fabric ledger.
package main

import (
	"os"

	"github.com/maskledger/maskledger/cmd/internal/cli"
)

func main() { os.Exit(cli.Main()) }
