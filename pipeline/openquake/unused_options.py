"""The options of a job.ini that leave its hazard curves as they are. Any other is refused."""

from hazardcube.pipeline.openquake.options import Options
from hazardcube.pipeline.problems import Problems, warn

# These steer the engine's own numerics, scheduling or file formats. We give the converged answer.
_OF_THE_ENGINE = """area_source_discretization rupture_mesh_spacing complex_fault_mesh_spacing
    pointsource_distance ps_grid_spacing split_sources split_time split_by_gsim concurrent_tasks
    max_sites_disagg tiling cache sampling_method export_dir exports hazard_maps mean
    mean_hazard_curves uniform_hazard_spectra minimum_engine_version collapse_level max_weight
    max_potential_paths max_data_transfer oversampling optimize_same_id_sources strict"""
# The engine's classical calculator never reads these.
_OF_DISAGGREGATION = """mag_bin_width distance_bin_width coordinate_bin_width num_epsilon_bins
    disagg_bin_edges disagg_outputs num_rlzs_disagg epsilon_star"""
_OF_EVENTS = """minimum_intensity extreme_gmv ses_per_logic_tree_path ses_seed ground_motion_fields
    ground_motion_correlation_model ground_motion_correlation_params hazard_curves_from_gmfs
    number_of_ground_motion_fields compare_with_classical gmf_max_gb max_sites_correl"""
_OF_RISK = """return_periods risk_investigation_time master_seed asset_correlation avg_losses
    asset_hazard_distance discard_assets conditional_loss_poes lrem_steps_per_interval
    steps_per_interval ignore_covs minimum_asset_loss aggregate_by time_event"""
WITHOUT_EFFECT = frozenset(
    f"{_OF_THE_ENGINE} {_OF_DISAGGREGATION} {_OF_EVENTS} {_OF_RISK} postproc_args".split()
)
# We lack these, but the value shown is what we do anyway.
HARMLESS_VALUES = {
    "floating_x_step": "0",
    "floating_y_step": "0",
}
# Extra outputs, which leave the hazard as it is.
OUTPUTS_NOT_MADE = {
    "max": "set `hazard.quantiles = [1.0]` for the greatest branch",
    "max_hazard_curves": "set `hazard.quantiles = [1.0]` for the greatest branch",
    "std": "set `hazard.branches = true` and take it from the branches",
    "disagg_by_src": "use `hazardcube disaggregate`",
    "postproc_func": "OpenQuake's post-processors do not run here",
}
# Of these, the engine's answer is a part of ours.
_ANSWERED_IN_FULL = {
    "tile_spec": "tile_spec is not applied: all the sites are computed",
    "exposure_file": "exposure_file is not read: sites without assets are computed too",
    "return_periods": "return_periods is for loss curves, as in OpenQuake. Maps follow `poes`",
}


def refuse_the_rest(options: Options, unsupported: Problems) -> None:
    for key, value in options.left.items():
        if value and key in _ANSWERED_IN_FULL:
            warn(f"{options.path.name}: {_ANSWERED_IN_FULL[key]}.")
        elif not value or key in WITHOUT_EFFECT or HARMLESS_VALUES.get(key) == value.lower():
            continue
        elif key not in OUTPUTS_NOT_MADE:
            shown = " ".join(value.replace("'", '"').split())[:40]
            unsupported.add(f"{options.path}: the option '{key} = {shown}' is not supported.")
        elif value.lower() not in ("false", "0"):
            warn(f"{options.path.name}: the output '{key}' is not made; {OUTPUTS_NOT_MADE[key]}.")
