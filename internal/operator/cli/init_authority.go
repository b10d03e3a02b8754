package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// offline reports whether an authority signs, and not this node.
func (r *initRequest) offline() bool { return r.requestFile != "" || r.certificateFile != "" }

func (r *initRequest) checkSigner(cmd *cobra.Command) error {
	given := 0
	for _, name := range []string{"secret-file", "request", "certificate"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			if given++; flag.Value.String() == "" && name != "secret-file" {
				return fmt.Errorf("--%s: name a file", name)
			}
		}
	}
	switch {
	case given > 1:
		return errors.New("give only one of --secret-file, --request and --certificate")
	case r.meshName != "" && r.offline():
		return errors.New("--mesh-name salts a secret, and a mesh with an offline authority has none: leave it out")
	case r.newKeys && (r.changeMesh || r.requestFile != ""):
		return errors.New("--new-keys goes with a secret or with --certificate, and not with --change-mesh")
	case r.requestFile != "" && r.clients.ap.Name != "":
		return errors.New("an access point needs the certificate: give --ap-name later, with --certificate")
	case r.certificateFile != "" && (r.name != "" || r.ipv4.IsValid() || r.advertise != nil):
		return errors.New(`the certificate sets the name, the address and the subnets: give those to "castord ca sign"`)
	}
	return nil
}

// writeRequest leaves any certificate in force until the answer comes.
func (s setup) writeRequest(cmd *cobra.Command, request initRequest, settings config.Config) error {
	var wishes store.Request
	if old := s.credentials.Certificate; old != nil {
		wishes = store.Request{Claims: identity.Claims{Name: old.Name, Subnets: old.Subnets}, Present: old.IPv4}
	}
	wishes.Claims = request.amend(wishes.Claims)
	wishes.Hosts = len(settings.Clients) > 0
	if err := store.SaveKey(s.layout, s.credentials.Key); err != nil {
		return err
	}
	if err := s.saveConfig(cmd, settings); err != nil {
		return err
	}
	if err := store.WriteRequest(request.requestFile, s.credentials.Key, wishes); err != nil {
		return err
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s has a key (id %s).\n%sTake %s to \"castord ca sign\", and bring the answer to %q.\n",
		wishes.Name, s.credentials.Key.Public().ID(), s.routesNotice(request, settings), request.requestFile, s.layout.Command("init")+" --certificate FILE")
	return err
}

func (s setup) takeCertificate(request initRequest) (order.State, error) {
	answer, err := store.ReadCertificate(request.certificateFile, s.credentials.Key)
	if err != nil {
		return answer, err
	}
	switch old := s.credentials; {
	case old.Certificate == nil, request.changeMesh, request.newKeys, answer.Mesh.KeysID() == old.Mesh.KeysID():
		return s.carryOver(answer, request), nil
	case answer.Mesh.Anchor() == old.Mesh.Anchor():
		return answer, fmt.Errorf("%s has other keys of this mesh than this node: add --new-keys if they are the later ones", request.certificateFile)
	}
	return answer, fmt.Errorf("%s is for mesh %s, but this node is in mesh %s: add --change-mesh to move it",
		request.certificateFile, control.MeshName(answer.Mesh), control.MeshName(s.credentials.Mesh))
}

// amend returns claims with the changes that were asked for.
func (r *initRequest) amend(claims identity.Claims) identity.Claims {
	claims.Name, claims.IPv4 = cmp.Or(r.name, claims.Name), cmp.Or(r.ipv4, claims.IPv4)
	if r.advertise != nil {
		claims.Subnets = r.subnets
	}
	return claims
}
