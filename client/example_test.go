package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A patient grants a record to an insurer, and a rotation ends the grant. On a
// real network, each client comes from fabric.Open.
func Example() {
	ctx := context.Background()
	network, err := ledgertest.New(ctx)
	check(err)
	patient := network.Client(ledgertest.HospitalA, "front desk").Owner(crypto.NewSeed())
	insurer := network.Client(ledgertest.Insurer, "claims").Provider(crypto.NewSeed())
	keeper := network.Client(ledgertest.HospitalB, ledgertest.Keeper).Keeper()
	check(insurer.Register(ctx))

	id, err := patient.Put(ctx, client.FileOf("result.txt", []byte("HbA1c 5.9%")), client.PutOptions{})
	check(err)
	_, err = patient.Grant(ctx, insurer.Name(), []ledger.ID{id}, client.GrantOptions{})
	check(err)

	document, err := insurer.Open(ctx, id)
	check(err)
	content, err := document.Bytes(ctx)
	check(err)
	fmt.Printf("%s: %s\n", document.Name, content)

	_, err = keeper.Rotate(ctx, client.DefaultPool)
	check(err)
	_, err = insurer.Open(ctx, id)
	fmt.Println("expired:", errors.Is(err, ledger.ErrExpired))
	// Output:
	// result.txt: HbA1c 5.9%
	// expired: true
}

func ExampleClient_Deposit() {
	ctx := context.Background()
	network, err := ledgertest.New(ctx)
	check(err)
	patient := network.Client(ledgertest.HospitalA, "front desk").Owner(crypto.NewSeed())
	address, err := patient.Address(ctx)
	check(err)

	lab := network.Client(ledgertest.HospitalB, "lab")
	id, err := lab.Deposit(ctx, address, client.FileOf("culture.txt", []byte("no growth")), client.PutOptions{})
	check(err)

	record, err := patient.Record(ctx, id)
	check(err)
	fmt.Println(record.Name, "from", record.Origin.Name())
	// Output: culture.txt from HospitalBMSP/lab
}

func ExampleAuditor_Audit() {
	ctx := context.Background()
	network, err := ledgertest.New(ctx)
	check(err)
	report, err := network.Client("RegulatorMSP", "inspector").Auditor().Audit(ctx, client.AuditOptions{})
	check(err)
	fmt.Println(len(report.Faults), "faults; endorsed by", report.Endorsers)
	fmt.Println("not checked:", report.NotChecked[0])
	// Output:
	// 0 faults; endorsed by [HospitalAMSP HospitalBMSP]
	// not checked: keys, shards and control shards: RegulatorMSP is outside the private collection
}
