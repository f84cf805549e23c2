package compat

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const module = "github.com/maskledger/maskledger/"

func TestNothingPromisedIsLost(t *testing.T) {
	n := testnet.InProcess(t)
	testnet.OnlyGrows(t, "testdata/api.txt", append(goAPI(n), chaincodeFunctions(n)...))
}

func chaincodeFunctions(n *testnet.Net) (lines []string) {
	type function struct {
		Name       string
		Parameters []struct{ Schema struct{ Type string } }
	}
	metadata := testnet.Decode[struct {
		Contracts map[string]struct{ Transactions []function }
	}](n.Query("org.hyperledger.fabric:GetMetadata"))
	manual := string(must.Get(os.ReadFile("../../docs/chaincode.md")))
	for _, f := range metadata.Contracts["maskledger"].Transactions {
		var parameters []string
		for _, p := range f.Parameters {
			parameters = append(parameters, p.Schema.Type)
		}
		lines = append(lines, fmt.Sprintf("chaincode %s(%s)", f.Name, strings.Join(parameters, ", ")))
		if !strings.Contains(manual, "`"+f.Name+"`") {
			n.Errorf("docs/chaincode.md lacks %s", f.Name)
		}
	}
	return lines
}

func goAPI(n *testnet.Net) (lines []string) {
	exports := map[string]string{}
	for line := range strings.Lines(n.Run(exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", module+"client/...", module+"pkg/..."))) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for path := range exports {
		short, ours := strings.CutPrefix(path, module)
		if !ours || (strings.Contains(short, "internal/") && short != "internal/wire") {
			continue
		}
		scope := must.Get(packages.Import(path)).Scope()
		for _, name := range scope.Names() {
			for _, line := range describe(scope.Lookup(name)) {
				line = underPublicNames(line, short, scope)
				// Of the wire package only the JSON is promised.
				if token.IsExported(name) && (short != "internal/wire" || strings.Contains(line, "json:")) {
					lines = append(lines, short+"."+name+line)
				}
			}
		}
	}
	return lines
}

func describe(object types.Object) (lines []string) {
	if constant, is := object.(*types.Const); is && constant.Val().Kind().String() == "String" {
		return []string{" = " + constant.Val().ExactString()}
	}
	named, isType := types.Unalias(object.Type()).(*types.Named)
	if _, declares := object.(*types.TypeName); !declares || !isType {
		return []string{" " + typeName(object.Type())}
	}
	switch kind := named.Underlying().(type) {
	case *types.Struct:
		lines = append(lines, " struct")
		for i := range kind.NumFields() {
			if field := kind.Field(i); field.Exported() {
				lines = append(lines, strings.TrimRight(fmt.Sprintf(".%s %s %s", field.Name(), typeName(field.Type()), kind.Tag(i)), " "))
			}
		}
	case *types.Interface: // on one line, since a new method breaks those who implement it
		line := " interface"
		for method := range kind.Methods() {
			line += "; " + method.Name() + " " + typeName(method.Type())
		}
		lines = append(lines, line)
	default:
		lines = append(lines, " "+typeName(kind))
	}
	for method := range named.Methods() {
		if method.Exported() {
			lines = append(lines, "."+method.Name()+" "+typeName(method.Type()))
		}
	}
	return lines
}

// underPublicNames writes each type of which a package has an alias as a program would.
func underPublicNames(line, path string, scope *types.Scope) string {
	for _, name := range scope.Names() {
		if alias, is := scope.Lookup(name).Type().(*types.Alias); is && alias.Obj().Name() == name {
			defined := regexp.MustCompile(`\b` + regexp.QuoteMeta(typeName(types.Unalias(alias))) + `\b`)
			line = defined.ReplaceAllString(line, filepath.Base(path)+"."+name)
		}
	}
	return line
}

// typeName leaves out the names of parameters, which may change.
func typeName(t types.Type) string {
	signature, isFunc := t.(*types.Signature)
	if !isFunc {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple) string {
		var names []string
		for v := range tuple.Variables() {
			names = append(names, typeName(v.Type()))
		}
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("func(%s%s) (%s)", list(signature.Params()), map[bool]string{true: "..."}[signature.Variadic()], list(signature.Results()))
}

func TestTheVerifierStandsAlone(t *testing.T) {
	for dependency := range strings.Lines(string(must.Get(exec.Command("go", "list", "-deps", module+"pkg/audit").Output()))) {
		if strings.Contains(dependency, "hyperledger") || strings.HasPrefix(dependency, module+"c") || strings.Contains(dependency, "grpc") {
			t.Errorf("pkg/audit imports %s", dependency)
		}
	}
}
