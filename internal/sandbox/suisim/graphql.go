package suisim

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
)

// The endpoint's limits.
const (
	maxQueryBytes   = 5000
	maxRequestBytes = 180_000
	defaultPage     = 20
	maxPage         = 50
)

// node is a GraphQL object. A field holds a scalar, a node, a list of nodes, or
// a resolver that yields one of those; a nil node is null.
type (
	node     map[string]any
	resolver func(arguments) (any, error)
)

// lazy is a field with no arguments that is costly, or leads back to its parent.
func lazy(value func() node) resolver { return func(arguments) (any, error) { return value(), nil } }

// with is a field whose arguments decode into A.
func with[A any](resolve func(A) (any, error)) resolver {
	return func(raw arguments) (any, error) {
		var args A
		encoded, err := json.Marshal(raw)
		if err == nil {
			err = json.Unmarshal(encoded, &args)
		}
		if err != nil {
			return nil, fmt.Errorf("failed to parse an argument: %w", err)
		}
		return resolve(args)
	}
}

type arguments map[string]any

// invalidError blames the query's text; any other error blames its input.
type invalidError struct{ error }

type request struct {
	Query     string
	Variables map[string]any

	rich      int
	fragments ast.FragmentDefinitionList
}

func (s *Service) serveGraphQL(w http.ResponseWriter, r *http.Request) {
	var req request
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequestBytes)).Decode(&req); err != nil {
		http.Error(w, "Failed to parse the request body as JSON", http.StatusBadRequest)
		return
	}
	data, err := s.answer(&req)
	reply := node{"data": data}
	if err != nil {
		code := "BAD_USER_INPUT"
		if _, invalid := errors.AsType[invalidError](err); invalid {
			code = "GRAPHQL_VALIDATION_FAILED"
		}
		failure := node{"message": err.Error(), "extensions": node{"code": code}}
		switch {
		case errors.Is(err, errTooRich):
			failure["extensions"] = node{"code": "RESOURCE_EXHAUSTED"}
		case errors.Is(err, errLocked):
			failure = node{"message": "Failed to execute transaction", "extensions": node{"code": "INTERNAL_SERVER_ERROR", "chain": []string{err.Error()}}}
		}
		reply["errors"] = []node{failure}
	}
	respond(w, reply)
}

// maxRich is how many costly fields a request may have.
const maxRich = 21

var (
	errTooRich = fmt.Errorf("exceeded the maximum number (%d) of queries that require dedicated access to a backing store", maxRich)
	errLocked  = errors.New("object already locked by a different transaction")
)

func respond(w http.ResponseWriter, body node) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body) // the client may have gone
}

func (s *Service) answer(req *request) (any, error) {
	if size := req.size(); size > maxQueryBytes {
		return nil, fmt.Errorf("query payload too large: %dB > %dB", size, maxQueryBytes)
	}
	doc, err := parser.ParseQuery(&ast.Source{Input: req.Query})
	if err != nil || len(doc.Operations) != 1 {
		return nil, invalidError{errors.New("expected one well-formed operation")}
	}
	op := doc.Operations[0]
	req.fragments = doc.Fragments
	if req.Variables == nil {
		req.Variables = map[string]any{}
	}
	for _, v := range op.VariableDefinitions {
		if _, given := req.Variables[v.Variable]; !given && v.DefaultValue != nil {
			req.Variables[v.Variable], _ = v.DefaultValue.Value(nil) // a literal
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if op.Operation == ast.Mutation {
		return req.complete(s.mutations(), op.SelectionSet, 0)
	}
	return req.complete(s.view().queries(), op.SelectionSet, 0)
}

// size leaves out transactions and signatures, which have a limit of their own.
func (req *request) size() int {
	size := len(req.Query)
	for name, value := range req.Variables {
		if !slices.Contains([]string{"tx", "transaction", "transactionDataBcs", "signatures", "sigs"}, name) {
			encoded, _ := json.Marshal(value) // it came from JSON
			size += len(name) + len(encoded)
		}
	}
	return size
}

func (req *request) complete(value any, selections ast.SelectionSet, depth int) (any, error) {
	switch v := value.(type) {
	case node:
		if v == nil {
			return nil, nil
		}
		out := node{}
		if err := req.collect(out, v, selections, depth+1); err != nil {
			return nil, err
		}
		return out, nil
	case []node:
		list := make([]any, len(v))
		for i, element := range v {
			var err error
			if list[i], err = req.complete(element, selections, depth); err != nil {
				return nil, err
			}
		}
		return list, nil
	}
	return value, nil
}

func (req *request) collect(out, n node, selections ast.SelectionSet, depth int) (err error) {
	if depth > 40 { // fragments count too, which ends a cycle among them
		return invalidError{errors.New("query is nested too deeply")}
	}
	for _, selection := range selections {
		switch s := selection.(type) {
		case *ast.Field:
			if req.included(s.Directives) {
				out[s.Alias], err = req.field(n, s, depth)
			}
		case *ast.InlineFragment:
			if s.TypeCondition == n["__typename"] {
				err = req.collect(out, n, s.SelectionSet, depth+1)
			}
		case *ast.FragmentSpread:
			fragment := req.fragments.ForName(s.Name)
			if fragment == nil {
				return invalidError{fmt.Errorf("unknown fragment %q", s.Name)}
			}
			err = req.collect(out, n, fragment.SelectionSet, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (req *request) included(directives ast.DirectiveList) bool {
	include := directives.ForName("include")
	return include == nil || req.arguments(include.Arguments)["if"] == true
}

func (req *request) arguments(list ast.ArgumentList) arguments {
	args := arguments{}
	for _, a := range list {
		args[a.Name], _ = a.Value.Value(req.Variables) // a malformed number counts as null
	}
	return args
}

func (req *request) field(n node, f *ast.Field, depth int) (value any, err error) {
	value, known := n[f.Name]
	if !known {
		return nil, invalidError{fmt.Errorf("unknown field %q, or one that this stand-in does not serve", f.Name)}
	}
	if f.Name == "balance" {
		if req.rich++; req.rich > maxRich {
			return nil, errTooRich
		}
	}
	if resolve, ok := value.(resolver); ok {
		if value, err = resolve(req.arguments(f.Arguments)); err != nil {
			return nil, err
		}
	}
	return req.complete(value, f.SelectionSet, depth)
}

// paging is a connection's arguments. A cursor is an index.
type paging struct {
	First, Last   int
	After, Before string
}

func connection[T any](p paging, all []T, toNode func(T) node) (any, error) {
	size := max(p.First, p.Last)
	if size > maxPage || min(p.First, p.Last) < 0 {
		return nil, fmt.Errorf("page size is too large: %d > %d", size, maxPage)
	} else if size == 0 {
		size = defaultPage
	}
	from, to := 0, len(all)
	if i, err := strconv.ParseUint(p.After, 10, 31); err == nil {
		from = min(int(i)+1, to)
	}
	if i, err := strconv.ParseUint(p.Before, 10, 31); err == nil {
		to = max(min(int(i), to), from)
	}
	if p.Last > 0 {
		from = max(from, to-size)
	} else {
		to = min(to, from+size)
	}
	info := node{"hasPreviousPage": from > 0, "hasNextPage": to < len(all), "startCursor": nil, "endCursor": nil}
	if from < to {
		info["startCursor"], info["endCursor"] = strconv.Itoa(from), strconv.Itoa(to-1)
	}
	return node{"pageInfo": info, "nodes": nodes(all[from:to], toNode)}, nil
}

func nodes[T any](all []T, toNode func(T) node) []node {
	list := make([]node, len(all))
	for i, element := range all {
		list[i] = toNode(element)
	}
	return list
}
