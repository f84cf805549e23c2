// The maskledger chaincode. It runs as a service when CHAINCODE_SERVER_ADDRESS
// is set, and otherwise connects to the peer that launched it.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/maskledger/maskledger/chaincode/contract"
)

func main() {
	if err := run(); err != nil {
		log.Fatal("maskledger chaincode: ", err)
	}
}

func run() error {
	chaincode, err := contract.New()
	if err != nil {
		return err
	}
	address := os.Getenv("CHAINCODE_SERVER_ADDRESS")
	if address == "" {
		return shim.Start(chaincode)
	}
	id := cmp.Or(os.Getenv("CHAINCODE_ID"), os.Getenv("CORE_CHAINCODE_ID_NAME"))
	if id == "" {
		return errors.New("set CHAINCODE_ID to the package ID that the peer printed on install")
	}
	tls, err := tlsFromEnvironment()
	if err != nil {
		return err
	}
	log.Printf("serving %s on %s (TLS: %t)", id, address, !tls.Disabled)
	return (&shim.ChaincodeServer{CCID: id, Address: address, CC: chaincode, TLSProps: tls}).Start()
}

// tlsFromEnvironment reads the variables that fabric-samples uses. TLS is on
// whenever a key is given, unless CHAINCODE_TLS_DISABLED says otherwise.
func tlsFromEnvironment() (tls shim.TLSProperties, err error) {
	tls.Disabled = os.Getenv("CHAINCODE_TLS_KEY") == ""
	if value := os.Getenv("CHAINCODE_TLS_DISABLED"); value != "" {
		if tls.Disabled, err = strconv.ParseBool(value); err != nil {
			return tls, fmt.Errorf("CHAINCODE_TLS_DISABLED is %q, not true or false", value)
		}
	}
	if tls.Disabled {
		return tls, nil
	}
	var errKey, errCert, errClient error
	tls.Key, errKey = fileNamedBy("CHAINCODE_TLS_KEY")
	tls.Cert, errCert = fileNamedBy("CHAINCODE_TLS_CERT")
	if os.Getenv("CHAINCODE_CLIENT_CA_CERT") != "" {
		tls.ClientCACerts, errClient = fileNamedBy("CHAINCODE_CLIENT_CA_CERT")
	}
	return tls, errors.Join(errKey, errCert, errClient)
}

func fileNamedBy(variable string) ([]byte, error) {
	data, err := os.ReadFile(os.Getenv(variable))
	if err != nil {
		return nil, fmt.Errorf("%s must name a PEM file: %w", variable, err)
	}
	return data, nil
}
