package contract

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/version"
)

// Tools that know Fabric's contract API ask for a description of the functions, by this name and in this form.
const (
	systemContract = "org.hyperledger.fabric"
	getMetadata    = "GetMetadata"
)

type description struct {
	Info       title                          `json:"info"`
	Contracts  map[string]contractDescription `json:"contracts"`
	Components struct{}                       `json:"components"`
}

type title struct {
	Title   string `json:"title"`
	Version string `json:"version"`
}

type contractDescription struct {
	Info         title                 `json:"info"`
	Name         string                `json:"name"`
	Transactions []functionDescription `json:"transactions"`
	Default      bool                  `json:"default"`
}

type functionDescription struct {
	Parameters []parameterDescription `json:"parameters,omitempty"`
	Tag        []string               `json:"tag"`
	Name       string                 `json:"name"`
	Returns    json.RawMessage        `json:"returns,omitempty"`
}

type parameterDescription struct {
	Name   string          `json:"name"`
	Schema json.RawMessage `json:"schema"`
}

var schemas = map[functions.Schema]json.RawMessage{
	functions.TextSchema:     []byte(`{"type":"string"}`),
	functions.BytesSchema:    []byte(`{"type":"string","format":"byte"}`),
	functions.IntegerSchema:  []byte(`{"type":"integer","format":"int64"}`),
	functions.UnsignedSchema: []byte(`{"type":"number","format":"double","maximum":18446744073709552000,"minimum":0,"multipleOf":1}`),
}

func metadata() description {
	ours := lists.Map(functions.All(), describe)
	slices.SortFunc(ours, func(a, b functionDescription) int { return cmp.Compare(a.Name, b.Name) })
	system := []functionDescription{describe(functions.Spec{Name: getMetadata, Result: functions.TextSchema})}
	return description{Info: title{"undefined", "latest"}, Contracts: map[string]contractDescription{
		contractName:   {title{contractName, version.String()}, contractName, ours, true},
		systemContract: {title{systemContract, "latest"}, systemContract, system, false},
	}}
}

func describe(function functions.Spec) functionDescription {
	d := functionDescription{Name: function.Name, Tag: []string{"evaluate", "EVALUATE"}, Returns: schemas[function.Result]}
	if function.Submitted {
		d.Tag = []string{"submit", "SUBMIT"}
	}
	for at, schema := range function.Parameters {
		d.Parameters = append(d.Parameters, parameterDescription{fmt.Sprint("param", at), schemas[schema]})
	}
	return d
}
