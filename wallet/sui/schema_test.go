package sui

import (
	"encoding/json"
	"errors"
	"os"
	"regexp"
	"testing"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/validator"
)

func TestOperationsMatchTheSchema(t *testing.T) {
	path := os.Getenv("MAYFLY_SUI_SCHEMA")
	if path == "" {
		t.Skip("the schema is not ours to copy: set MAYFLY_SUI_SCHEMA to src/graphql/generated/schema.graphql of @mysten/sui 2.33.1")
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	schema, err := gqlparser.LoadSchema(&ast.Source{Name: path, Input: string(text)})
	if err != nil {
		t.Fatal(err)
	}
	if declared := regexp.MustCompile(`(?m)^(query|mutation) `).FindAllString(operationsFile, -1); len(declared) != len(operations()) {
		t.Fatalf("%d operations are declared, and %d were read", len(declared), len(operations()))
	}
	// Objects among the variables have field names that the text does not show.
	structured := map[string]variables{
		"Objects": multiGetKeys([]Address{Clock.ID}), "Balances": multiGetKeys([]Address{Clock.ID}),
		"Holder": multiGetKeys([]Address{Clock.ID}),
		"Events": {"filter": EventFilter{Sender: Clock.ID, Type: "0x2::a::B", After: 1, Before: 2}},
	}
	for name, operation := range operations() {
		doc, errs := gqlparser.LoadQueryWithRules(schema, operation, nil)
		if errs != nil {
			t.Errorf("%s: %v", name, errs)
		} else if vars := structured[name]; vars != nil {
			if _, err := validator.VariableValues(schema, doc.Operations[0], asSent(t, vars)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func asSent(t *testing.T, vars variables) (sent map[string]any) {
	raw, err := json.Marshal(vars)
	err = errors.Join(err, json.Unmarshal(raw, &sent))
	if err != nil {
		t.Fatal(err)
	}
	return sent
}
