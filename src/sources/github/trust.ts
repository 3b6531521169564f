const TRUSTED_ASSOCIATIONS = ["OWNER", "MEMBER", "COLLABORATOR"];

export function isTrustedAssociation(association: string | undefined): boolean {
  return TRUSTED_ASSOCIATIONS.includes(association ?? "");
}
