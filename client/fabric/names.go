package fabric

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// namesFile lies beside the profile. It is no field of the profile, since earlier releases refuse a field that they do not know.
const namesFile = "organisations.txt"

// readNames takes lines such as "HospitalAMSP = St Mary's".
func readNames(path string) (map[string]string, error) {
	names := map[string]string{}
	content, err := text.ReadFile(path, MaxProfileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return names, nil
	}
	for at, line := range strings.Split(text.AsUTF8(content), "\n") {
		line = strings.Join(strings.Fields(line), " ")
		if line == "" || line[0] == '#' {
			continue
		}
		id, name, _ := strings.Cut(line, "=")
		id, name = strings.TrimSpace(id), strings.TrimSpace(name)
		if id == "" || name == "" || len(name) > wire.MaxTitle || strings.ContainsFunc(name, text.Unsafe) || (names[id] != "" && names[id] != name) {
			return nil, ledger.ErrInvalid.Errorf(`%s, line %d: write "MSPID = Name" once for each organisation, with a name of up to %d bytes`, path, at+1, wire.MaxTitle)
		}
		names[id] = name
	}
	return names, err
}
