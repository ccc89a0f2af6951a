package channel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
	"github.com/gopcua/opcua/uasc"
)

// A token names the keys that secure messages for a while.
type token struct {
	id     uint32
	cipher *cipher
	valid  bool
}

// An opening is a request for a token that awaits its answer.
type opening struct {
	request  uint32
	nonce    []byte
	lifetime chan time.Duration
}

// open gets a new token and returns how long it lasts.
func (c *Channel) open(kind ua.SecurityTokenRequestType) (time.Duration, error) {
	o := &opening{request: c.nextRequest(), lifetime: make(chan time.Duration, 1)}
	security := uasc.NewAsymmetricSecurityHeader(c.config.Policy, nil, nil)
	if c.asymmetric != nil {
		var err error
		if o.nonce, err = c.asymmetric.MakeNonce(); err != nil {
			return 0, err
		}
		security = uasc.NewAsymmetricSecurityHeader(c.config.Policy, c.config.Certificate, uapolicy.Thumbprint(c.config.ServerCertificate))
	}
	header, err := security.Encode()
	if err != nil {
		return 0, err
	}
	req, err := Encode(&ua.OpenSecureChannelRequest{
		RequestType:       kind,
		SecurityMode:      c.config.Mode,
		ClientNonce:       o.nonce,
		RequestedLifetime: uint32(c.config.Lifetime.Milliseconds()),
	})
	if err != nil {
		return 0, err
	}
	if err := c.sendOpening(o, header, req); err != nil {
		return 0, err
	}
	select {
	case lifetime := <-o.lifetime:
		return lifetime, nil
	case <-c.done:
		return 0, c.Err()
	case <-time.After(c.config.Patience):
		return 0, fmt.Errorf("open a secure channel: %w", ErrTimeout)
	}
}

func (c *Channel) sendOpening(o *opening, security []byte, req Request) error {
	c.writeMu.Lock()
	defer c.writeMu.Unlock()
	c.mu.Lock()
	c.opening = o
	chunk := binary.LittleEndian.AppendUint32([]byte("OPNF...."), c.id)
	c.mu.Unlock()
	chunk = append(chunk, security...)
	headers := len(chunk)
	chunk = c.appendSequence(chunk, o.request)
	return c.write(c.asymmetric, req.append(chunk, nil, o.request, c.config.Patience), headers)
}

// receiveToken takes the answer to an opening. It runs on the reader, so that
// the new keys are in place before the next chunk needs them. The policy and
// certificate that the chunk names are ignored: it must verify with ours.
func (c *Channel) receiveToken(chunk []byte) error {
	const start = transportHeader + 4 // after the channel's id
	if len(chunk) < start {
		return errNotOPCUA
	}
	n, err := new(uasc.AsymmetricSecurityHeader).Decode(chunk[start:])
	if err != nil {
		return errNotOPCUA
	}
	payload, err := c.asymmetric.unseal(chunk, start+n)
	if err != nil {
		// A server that turns us down may say why without securing it.
		if plain := chunk[start+n:]; len(plain) > sequenceHeader {
			if _, _, fault := splitResponse(plain[sequenceHeader:]); errors.As(fault, new(ua.StatusCode)) {
				return fault
			}
		}
		return err
	}
	if len(payload) < sequenceHeader {
		return errNotOPCUA
	}
	resp, err := Decode[ua.OpenSecureChannelResponse](payload[sequenceHeader:])
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	o := c.opening
	if o == nil || o.request != binary.LittleEndian.Uint32(payload[4:]) {
		return errors.New("the server sent a security token that was not asked for")
	}
	cipher, err := symmetricCipher(c.config, o.nonce, resp.ServerNonce)
	if err != nil {
		return err
	}
	c.inSequence = binary.LittleEndian.Uint32(payload)
	c.id, c.opening, c.heard = resp.SecurityToken.ChannelID, nil, time.Now()
	c.previous, c.current = c.current, token{resp.SecurityToken.TokenID, cipher, true}
	o.lifetime <- time.Duration(resp.SecurityToken.RevisedLifetime) * time.Millisecond
	return nil
}

// renew replaces each token when three quarters of its life are over, by our
// monotonic clock: the server's clock plays no part.
func (c *Channel) renew(lifetime time.Duration) error {
	for {
		if lifetime == 0 || lifetime > c.config.Lifetime {
			lifetime = c.config.Lifetime
		}
		select {
		case <-c.done:
			return nil
		case <-time.After(max(lifetime*3/4, 100*time.Millisecond)):
		}
		var err error
		if lifetime, err = c.open(ua.SecurityTokenRequestTypeRenew); err != nil {
			return err
		}
	}
}
