// Package brokertest runs an MQTT broker inside the process, and a proxy that
// breaks the link to any broker. It is for tests and the demo.
package brokertest

import (
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// A Server is an embedded NATS server with only its MQTT listener open. Unlike
// most brokers it refuses topics that hold a space.
type Server struct {
	nats *server.Server
	dir  string
	addr string
	once sync.Once
}

// NewServer starts a broker on addr, a host and port. Port 0 picks a free one.
func NewServer(addr string) (*Server, error) {
	tcp, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("start broker: %w", err)
	}
	if tcp.IP == nil {
		tcp.IP = net.IPv4(127, 0, 0, 1)
	}
	if tcp.Port == 0 {
		tcp.Port = server.RANDOM_PORT
	}
	dir, err := os.MkdirTemp("", "windedge-broker-")
	if err != nil {
		return nil, fmt.Errorf("start broker: %w", err)
	}
	opts := &server.Options{
		ServerName: "brokertest",
		Host:       tcp.IP.String(),
		DontListen: true,
		NoSigs:     true,
		JetStream:  true,
		StoreDir:   dir,
		MQTT:       server.MQTTOpts{Host: tcp.IP.String(), Port: tcp.Port, AuthTimeout: 60, JSAPITimeout: time.Minute},
	}
	nats, err := server.NewServer(opts)
	if err != nil {
		os.RemoveAll(dir)
		return nil, fmt.Errorf("start broker: %w", err)
	}
	s := &Server{nats: nats, dir: dir}
	log := fatalLog(make(chan error, 1))
	nats.SetLogger(log, false, false)
	nats.Start()
	select {
	case err = <-log:
	default:
		if !nats.ReadyForConnections(time.Minute) {
			err = errors.New("not ready after a minute")
		}
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("start broker: %w", err)
	}
	tcp.Port = opts.MQTT.Port // the server wrote the port that it picked
	s.addr = tcp.String()
	return s, nil
}

// Addr returns the host and port that the broker listens on.
func (s *Server) Addr() string { return s.addr }

// URL returns the broker's address as mqtt.broker takes it.
func (s *Server) URL() string { return "tcp://" + s.addr }

// Close stops the broker and removes its files.
func (s *Server) Close() {
	s.once.Do(func() {
		s.nats.Shutdown()
		s.nats.WaitForShutdown()
		os.RemoveAll(s.dir)
	})
}

// A fatalLog keeps the first reason why the server could not start.
type fatalLog chan error

func (l fatalLog) Fatalf(format string, v ...any) {
	select {
	case l <- fmt.Errorf(format, v...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}
