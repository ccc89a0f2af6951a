package opcua

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

// hints say what to try, for the statuses that a technician can act on.
var hints = map[ua.StatusCode]string{
	ua.StatusBadNodeIDUnknown:            "windedge browse lists the server's nodes",
	ua.StatusBadAttributeIDInvalid:       "the node is not a variable; windedge browse lists those below it",
	ua.StatusBadNotReadable:              "the server does not let this login read it",
	ua.StatusBadUserAccessDenied:         "check the login, and its rights on the server",
	ua.StatusBadIdentityTokenRejected:    "check the login, and its rights on the server",
	ua.StatusBadIdentityTokenInvalid:     "check the login, and its rights on the server",
	ua.StatusBadTooManySessions:          "close another client, or raise the server's limit",
	ua.StatusBadTooManySubscriptions:     "poll instead, with subscribe = false",
	ua.StatusBadTooManyMonitoredItems:    "poll instead, with subscribe = false",
	ua.StatusBadTCPEndpointURLInvalid:    "the server may want its own host name, or a path, in the URL",
	ua.StatusBadCertificateTimeInvalid:   "check the server's clock",
	ua.StatusBadInvalidTimestamp:         "check the server's clock and this machine's",
	ua.StatusBadSecurityPolicyRejected:   "windedge browse lists the server's endpoints",
	ua.StatusBadSecurityModeInsufficient: "set security_mode",
}

// standardSpelling undoes gopcua's Go style, so that a name can be looked up.
var standardSpelling = strings.NewReplacer("StatusBad", "Bad", "StatusUncertain", "Uncertain", "StatusGood", "Good",
	"ID", "Id", "TCP", "Tcp", "URL", "Url", "URI", "Uri")

// statusName returns the standard's name for a status, or else its severity and
// number.
func statusName(status ua.StatusCode) string {
	if known, ok := ua.StatusCodes[status&^0xffff]; ok {
		return standardSpelling.Replace(known.Name)
	}
	return fmt.Sprintf("%s (0x%08X)", [...]string{"Good", "Uncertain", "Bad", "Bad"}[status>>30], uint32(status))
}

// A serverError is a status from the server, in words.
type serverError struct {
	status ua.StatusCode
	reason string
}

func (e serverError) Unwrap() error { return e.status }

func (e serverError) Error() string {
	text := "server says " + statusName(e.status)
	if e.reason != "" {
		text += fmt.Sprintf(", %.200q", e.reason)
	}
	if hint, ok := hints[e.status&^0xffff]; ok {
		text += " (" + hint + ")"
	}
	return text
}

// inWords rewords a bare status from the channel, and leaves other errors.
func inWords(err error) error {
	switch e := err.(type) {
	case ua.StatusCode:
		return serverError{status: e}
	case *channel.Refusal:
		return serverError{e.Status, e.Reason}
	}
	return err
}

func hasStatus(err error, statuses ...ua.StatusCode) bool {
	var status ua.StatusCode
	return errors.As(err, &status) && slices.Contains(statuses, status&^0xffff)
}

// tooLarge reports whether a request might succeed with fewer nodes in it.
func tooLarge(err error) bool {
	return hasStatus(err, ua.StatusBadTooManyOperations, ua.StatusBadRequestTooLarge, ua.StatusBadResponseTooLarge,
		ua.StatusBadEncodingLimitsExceeded, ua.StatusBadTCPMessageTooLarge)
}

// distrusted reports whether a server may have turned down our certificate.
func distrusted(err error) bool {
	return hasStatus(err, ua.StatusBadSecurityChecksFailed, ua.StatusBadCertificateUntrusted, ua.StatusBadCertificateInvalid,
		ua.StatusBadCertificateURIInvalid, ua.StatusBadCertificateUseNotAllowed, ua.StatusBadCertificateRevoked,
		ua.StatusBadCertificateChainIncomplete, ua.StatusBadCertificateRevocationUnknown)
}
