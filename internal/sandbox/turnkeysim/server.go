package turnkeysim

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
)

const maxBody = 1 << 20

func (s *Service) routes() http.Handler {
	mux := http.NewServeMux()
	const query = "POST /public/v1/query/"
	mux.Handle(query+"whoami", serve(s, s.whoami))
	mux.Handle(query+"get_api_keys", serve(s, s.getAPIKeys))
	mux.Handle(query+"list_users", serve(s, s.listUsers))
	mux.Handle(query+"get_session_profiles", serve(s, s.getProfiles))
	mux.Handle(query+"get_activity", serve(s, s.getActivity))
	mux.Handle(query+"list_activities", serve(s, s.listActivities))
	const submit = "POST /public/v1/submit/"
	mux.Handle(submit+"create_api_keys", serveActivity(s, kindCreateKeys, s.createKeys))
	mux.Handle(submit+"delete_api_keys", serveActivity(s, kindDeleteKeys, s.deleteKeys))
	mux.Handle(submit+"stamp_login", serveActivity(s, kindLogin, s.login))
	mux.Handle(submit+"create_read_write_session", serveActivity(s, kindReadWrite, s.readWriteSession))
	mux.Handle(submit+"create_read_only_session", serveActivity(s, kindReadOnly, s.readOnlySession))
	mux.Handle(submit+"reject_activity", serve(s, s.reject))
	return mux
}

// endpoint answers one kind of authenticated request. It runs under the service's lock.
type endpoint[In, Out any] func(call, In) (Out, *apiError)

// serve adapts an endpoint to HTTP.
func serve[In, Out any](s *Service, handle endpoint[In, Out]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			http.Error(w, "unreadable body", http.StatusBadRequest)
			return
		}
		// The reply points into the service's records, so it is encoded under the lock.
		// Encoding plain data cannot fail.
		var reply bytes.Buffer
		status := http.StatusOK
		s.mu.Lock()
		if out, apiErr := invoke(s, handle, r, body); apiErr != nil {
			status = apiErr.status
			_ = json.NewEncoder(&reply).Encode(apiErr)
		} else {
			_ = json.NewEncoder(&reply).Encode(out)
		}
		w.Header().Set("Date", s.now().UTC().Format(http.TimeFormat))
		s.mu.Unlock()

		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = reply.WriteTo(w)
	}
}

// invoke authenticates a request, decodes it and calls its endpoint. An unknown field is an error.
func invoke[In, Out any](s *Service, handle endpoint[In, Out], r *http.Request, body []byte) (Out, *apiError) {
	var none Out
	c, apiErr := s.authenticate(r, body)
	if apiErr != nil {
		return none, apiErr
	}
	var in In
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&in); err != nil {
		return none, invalid(err.Error())
	}
	return handle(c, in)
}
