package channel

import (
	"encoding/binary"
	"errors"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
)

var errForged = errors.New("a message from the server failed its security check")

// A cipher secures chunks as OPC 10000-6, 6.7.2 lays them out: headers, then
// payload, padding and signature, the last three encrypted. A nil cipher leaves
// them as they are.
type cipher struct {
	*uapolicy.EncryptionAlgorithm
	encrypts bool
	// An RSA key of more than 2048 bits needs a second byte for the padding's size.
	wideOut, wideIn bool
}

func asymmetricCipher(config Config) (*cipher, error) {
	if config.Mode == ua.MessageSecurityModeNone {
		return nil, nil
	}
	algorithm, err := uapolicy.Asymmetric(config.Policy, config.Key, config.ServerKey)
	if err != nil {
		return nil, err
	}
	return &cipher{algorithm, true, config.ServerKey.Size() > 256, config.Key.Size() > 256}, nil
}

func symmetricCipher(config Config, ourNonce, serverNonce []byte) (*cipher, error) {
	if config.Mode == ua.MessageSecurityModeNone {
		return nil, nil
	}
	if len(serverNonce) < len(ourNonce) {
		return nil, errors.New("the server's nonce is too short for its security policy")
	}
	algorithm, err := uapolicy.Symmetric(config.Policy, ourNonce, serverNonce)
	if err != nil {
		return nil, err
	}
	return &cipher{EncryptionAlgorithm: algorithm, encrypts: config.Mode == ua.MessageSecurityModeSignAndEncrypt}, nil
}

// seal fills in the size of a chunk whose payload starts at headers, and
// secures it.
func (c *cipher) seal(chunk []byte, headers int) ([]byte, error) {
	size := len(chunk)
	if c != nil && c.encrypts {
		chunk = c.pad(chunk, headers)
		size = headers + (len(chunk)-headers+c.SignatureLength())/c.PlaintextBlockSize()*c.BlockSize()
	} else if c != nil {
		size += c.SignatureLength()
	}
	binary.LittleEndian.PutUint32(chunk[4:], uint32(size))
	if c == nil {
		return chunk, nil
	}
	signature, err := c.Signature(chunk)
	if err != nil {
		return nil, err
	}
	chunk = append(chunk, signature...)
	if !c.encrypts {
		return chunk, nil
	}
	encrypted, err := c.Encrypt(chunk[headers:])
	return append(chunk[:headers], encrypted...), err
}

func (c *cipher) pad(chunk []byte, headers int) []byte {
	block := c.PlaintextBlockSize()
	used := len(chunk) - headers + 1 + c.SignatureLength()
	if c.wideOut {
		used++
	}
	padding := (block - used%block) % block
	for range padding + 1 {
		chunk = append(chunk, byte(padding))
	}
	if c.wideOut {
		chunk = append(chunk, byte(padding>>8))
	}
	return chunk
}

// unseal checks a chunk and returns its payload. It overwrites the chunk.
func (c *cipher) unseal(chunk []byte, headers int) ([]byte, error) {
	if c == nil {
		return chunk[headers:], nil
	}
	if c.encrypts {
		plain, err := c.Decrypt(chunk[headers:])
		if err != nil {
			return nil, errForged
		}
		chunk = append(chunk[:headers], plain...)
	}
	end := len(chunk) - c.RemoteSignatureLength()
	if end < headers+sequenceHeader || c.VerifySignature(chunk[:end], chunk[end:]) != nil {
		return nil, errForged
	}
	if c.wideIn {
		end -= int(binary.LittleEndian.Uint16(chunk[end-2:])) + 2
	} else if c.encrypts {
		end -= int(chunk[end-1]) + 1
	}
	if end < headers {
		return nil, errForged
	}
	return chunk[headers:end], nil
}
