package api

import (
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/testnet"
)

// With MASKLEDGER_UPDATE=1 this writes the script's types.
func TestTheScriptsTypesAreTheRoutes(t *testing.T) {
	routes := map[string]route{}
	for _, keyPath := range []string{"", "a key file"} {
		for _, r := range New(Config{KeyPath: keyPath}).routes {
			routes[r.pattern] = r
		}
	}
	types := declarations{}
	out := "// Generated from the Go types of package api, by its test. Do not edit.\n\nexport interface Routes {\n"
	for _, pattern := range slices.Sorted(maps.Keys(routes)) {
		out += fmt.Sprintf("  %q: { form: %s; result: %s };\n", pattern, types.nameOf(routes[pattern].form), types.nameOf(routes[pattern].result))
	}
	out += "}\n"
	for _, name := range slices.Sorted(maps.Keys(types)) {
		out += types[name].text
	}
	testnet.Golden(t, "../script/types.d.ts", []byte(out))
}

type declaration struct {
	of   reflect.Type
	text string
}

type declarations map[string]declaration

func (d declarations) nameOf(t reflect.Type) string {
	switch kind := t.Kind(); {
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()), kind == reflect.String, t == reflect.TypeFor[[]byte]():
		return "string"
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		panic("only its code knows the JSON of " + t.String())
	case kind == reflect.Bool:
		return "boolean"
	case kind >= reflect.Int && kind <= reflect.Float64:
		return "number"
	case kind == reflect.Pointer:
		return d.nameOf(t.Elem())
	case kind == reflect.Slice:
		return d.nameOf(t.Elem()) + "[]"
	case kind == reflect.Map:
		return "Record<string, " + d.nameOf(t.Elem()) + ">"
	case t.NumField() == 0:
		return "Record<string, never>"
	}
	name := strings.ToUpper(t.Name()[:1]) + t.Name()[1:]
	if earlier, taken := d[name]; name == "Record" || name == "Request" || name == "Event" || (taken && earlier.of != t) {
		inPackage, _, _ := strings.Cut(t.String(), ".")
		name = strings.ToUpper(inPackage[:1]) + inPackage[1:] + name
	}
	if _, declared := d[name]; !declared {
		d[name] = declaration{of: t}
		d[name] = declaration{t, fmt.Sprintf("\nexport interface %s {\n%s}\n", name, d.fieldsOf(t))}
	}
	return name
}

func (d declarations) fieldsOf(t reflect.Type) (lines string) {
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous || !field.IsExported() || name == "-" {
			continue
		}
		if name == "" {
			panic(t.String() + "." + field.Name + " has no name in JSON")
		}
		if strings.Contains(options, "omit") {
			name += "?"
		}
		lines += fmt.Sprintf("  %s: %s;\n", name, d.nameOf(field.Type))
	}
	return lines
}
