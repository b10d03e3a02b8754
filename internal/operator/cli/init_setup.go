package cli

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// setup is what an earlier init left, if anything.
type setup struct {
	layout store.Layout
	// credentials has the stored key or a fresh one. Its Certificate is nil if
	// there is none that is usable.
	credentials identity.Credentials
	record      order.Record
	// damaged is set if a certificate is there, but unusable.
	damaged bool
	// settings is valid unless configErr is set.
	settings  config.Config
	configErr error
}

func readSetup(layout store.Layout) (setup, error) {
	s := setup{layout: layout}
	s.settings, s.configErr = config.Load(layout.Config)
	key, err := store.LoadKey(layout)
	if errors.Is(err, fs.ErrNotExist) {
		s.credentials.Key, err = identity.GenerateKey(rand.Reader)
		return s, err
	}
	if err != nil {
		return s, err
	}
	state, err := store.LoadState(layout)
	s.credentials, s.record = state.Credentials, state.Record
	s.damaged = errors.Is(err, store.ErrDamaged)
	if s.damaged || errors.Is(err, fs.ErrNotExist) {
		s.credentials, err = identity.Credentials{Key: key}, nil
	}
	return s, err
}

// needsSecret tells whether a certificate has to be signed.
func (s setup) needsSecret(request initRequest) bool {
	old := s.credentials.Certificate
	if request.offline() || old == nil || request.changeMesh || request.newKeys || request.meshName != "" && request.meshName != s.credentials.Mesh.Name {
		return !request.offline()
	}
	wanted := request.amend(old.Claims)
	return wanted.Name != old.Name || wanted.IPv4 != old.IPv4 || !slices.Equal(wanted.Subnets, old.Subnets)
}

func (s setup) newState(request initRequest) (order.State, error) {
	old := s.credentials.Certificate
	switch {
	case request.newKeys && old == nil:
		return order.State{}, errors.New("--new-keys is for a node that is in a mesh already: leave it out")
	case request.certificateFile != "":
		return s.takeCertificate(request)
	case request.secret == "":
		return order.State{Credentials: s.credentials, Record: s.record}, nil
	}
	name, claims := request.meshName, identity.Claims{}
	if old != nil {
		claims = identity.Claims{Name: old.Name, IPv4: old.IPv4, Subnets: old.Subnets}
	}
	if !request.changeMesh {
		name = cmp.Or(name, s.credentials.Mesh.Name)
	}
	authority := identity.AuthorityFromSecret(name, request.secret)
	sameKeys := old != nil && authority.Mesh.KeysID() == s.credentials.Mesh.KeysID()
	if sameKeys || request.newKeys {
		authority.Mesh = authority.Mesh.At(s.credentials.Mesh.Anchor())
	} else if old != nil && !request.changeMesh {
		// A slip in the secret must not take a working node out of its mesh.
		return order.State{}, fmt.Errorf("this secret is for mesh %s, but %s is in mesh %s: correct the secret, or add --change-mesh to move the node, "+
			"or --new-keys if its mesh has changed its secret", control.MeshName(authority.Mesh), old.Name, control.MeshName(s.credentials.Mesh))
	}
	credentials, err := authority.Enroll(s.credentials.Key, request.amend(claims))
	if err != nil {
		return order.State{}, err
	}
	return s.carryOver(order.State{Credentials: credentials}, request), nil
}

// carryOver keeps what the mesh's orders have left here, as far as it holds for the new credentials.
func (s setup) carryOver(next order.State, request initRequest) order.State {
	switch old := s.credentials; {
	case old.Certificate != nil && next.Mesh == old.Mesh:
		if next.Record = s.record; next.Certificate.Digest() != old.Certificate.Digest() {
			next.Next, next.Former = nil, nil
		}
	case request.newKeys && next.Moves == nil:
		next.Moves = s.record.Moves
	}
	return next
}

// newConfig keeps every setting that the request does not mention.
func (s setup) newConfig(request initRequest) (config.Config, error) {
	if s.configErr != nil && !errors.Is(s.configErr, fs.ErrNotExist) {
		return config.Config{}, fmt.Errorf("%w\nCorrect that file, or remove it to start afresh", s.configErr)
	}
	settings := s.settings
	if request.acceptRoutes != nil {
		settings.Routes.Accept, settings.Routes.Declined = *request.acceptRoutes, !*request.acceptRoutes
	} else if len(request.clients.interfaces) > 0 && !settings.Routes.Declined {
		settings.Routes.Accept = true // plain hosts have no other way out
	}
	settings.Interfaces = slices.Clone(s.settings.Interfaces)
	if request.interfaces != nil {
		settings.Interfaces = nil
		for _, name := range request.interfaces {
			entry := config.Interface{Name: name}
			if i := slices.IndexFunc(s.settings.Interfaces, func(old config.Interface) bool { return old.Name == name }); i >= 0 {
				entry = s.settings.Interfaces[i]
			}
			settings.Interfaces = append(settings.Interfaces, entry)
		}
	}
	if settings.UDP = settings.UDP.With(request.udp); len(settings.Interfaces) == 0 && !settings.UDP.InUse() {
		return config.Config{}, usageError{errors.New("that leaves this node without a link: give --interface, --listen or --peer")}
	}
	for i := range settings.Interfaces {
		entry := &settings.Interfaces[i]
		for _, change := range request.radio {
			change(&entry.Radio)
		}
		if err := config.ValidateRadio(entry.Radio); err != nil {
			return config.Config{}, usageError{fmt.Errorf("%s: %w", entry.Name, err)}
		}
	}
	return settings, nil
}

func (s setup) saveConfig(cmd *cobra.Command, settings config.Config) error {
	// The config holds no secret, and the service reads it as a user of its own.
	const dirMode, fileMode = 0o755, 0o644
	dir := filepath.Dir(s.layout.Config)
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		if err := cmp.Or(store.MakeDir(dir, dirMode), os.Chmod(dir, dirMode)); err != nil {
			return err
		}
	}
	rendered := settings.Render()
	if s.configErr == nil {
		before := s.settings.Render()
		if bytes.Equal(rendered, before) {
			return nil
		}
		old, err := os.ReadFile(s.layout.Config)
		if err != nil {
			return err
		}
		if !bytes.Equal(old, before) {
			backup := s.layout.Config + ".old"
			if err := store.Replace(backup, old, fileMode); err != nil {
				return err
			}
			warn(cmd, "the config was rewritten with your other settings but without your comments; the previous file is "+backup)
		}
	}
	return store.Replace(s.layout.Config, rendered, fileMode)
}
